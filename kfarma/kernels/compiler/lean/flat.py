"""A matrix as a vector, for code that counts no references, where Numba refuses `ravel`."""

from typing import Any

from numba import types
from numba.core import imputils
from numba.extending import lower_builtin, type_callable
from numba.np.arrayobj import populate_array

from ..primitives import flat

type_callable(flat)(lambda context: lambda x: x.copy(ndim=1) if x.layout == "C" else None)


@lower_builtin(flat, types.Array)
def _flat(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    x = context.make_array(signature.args[0])(context, builder, args[0])
    view = context.make_array(signature.return_type)(context, builder)
    populate_array(view, x.data, [x.nitems], [x.itemsize], x.itemsize, x.meminfo)
    return imputils.impl_ret_borrowed(context, builder, signature.return_type, view._getvalue())
