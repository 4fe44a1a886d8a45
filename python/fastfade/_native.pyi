# SPDX-License-Identifier: GPL-3.0-or-later
# The compiled module, built from bindings/. The modules that wrap it carry the types.
from typing import Any

def __getattr__(name: str) -> Any: ...
