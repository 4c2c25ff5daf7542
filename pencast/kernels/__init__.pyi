"""The names that ``pencast.kernels`` offers."""

from .compiling import helper as helper
from .compiling import kernel as kernel
from .intrinsics import at as at
from .intrinsics import exceeds as exceeds
from .intrinsics import fma as fma
from .intrinsics import load as load
from .intrinsics import pointers as pointers
from .intrinsics import splat as splat
from .intrinsics import store as store
from .intrinsics import total as total
from .vectors import add_multiple as add_multiple
from .vectors import add_outer as add_outer
from .vectors import aligned as aligned
from .vectors import clear as clear
from .vectors import combine as combine
from .vectors import dot as dot
from .vectors import dots as dots
from .vectors import list_bits as list_bits
from .vectors import padded as padded
from .vectors import round_off as round_off
from .vectors import where_nonzero as where_nonzero
