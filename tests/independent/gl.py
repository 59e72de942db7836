"""New Mexico general liability (GL-2020-BGL1), computed without the engine."""

from . import gl_premops, gl_products
from .arithmetic import key, mean, rnd
from .gl_changes import SCENARIOS

__all__ = ["SCENARIOS", "compute"]


def compute(data_dir):
    figures = gl_premops.compute(data_dir) | gl_products.compute(data_dir)
    volumes = {"premops": "premops_total_latest_loss_costs", "products": "products_state_loss_costs"}
    for kind in ("indicated", "selected"):
        overall = mean(
            (figures[f"{part}_{kind}_monoline_change"][subline], volume)
            for part, name in volumes.items()
            for subline, volume in figures[name].items()
        )
        figures[f"gl_{kind}_change"] = {key(): rnd(overall, 3)}
    return figures
