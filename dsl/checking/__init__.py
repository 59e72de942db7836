"""From syntax trees to a program: names resolved, methods expanded, dimensions checked, figures ordered."""
