"""The manual that is installed with the product, for `ratewright docs`."""
