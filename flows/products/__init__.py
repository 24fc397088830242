"""The products: one module each, named for the product and holding its ``PRODUCT``."""

import functools
import importlib
import pkgutil
from typing import Any

from yure.flows.product import Product

DEFAULT_PRODUCTS = ("spectra", "long_period", "measures")


def product_names() -> list[str]:
    """The name of every product."""
    return list(_modules_in(*__path__))


@functools.cache
def _modules_in(*folders: str) -> tuple[str, ...]:
    return tuple(sorted(module.name for module in pkgutil.iter_modules(folders)))


def get_product(name: str) -> Product[Any]:
    """The declaration of the product called ``name``."""
    if name not in product_names():
        raise ValueError(f"there is no product {name!r}; choose from {', '.join(product_names())}")
    product: Product[Any] = importlib.import_module(f"{__name__}.{name}").PRODUCT
    return product
