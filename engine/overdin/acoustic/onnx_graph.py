"""Writing an ONNX model, and opening it in ONNX Runtime.

The `onnx` package could write it, but importing that takes longer than recognizing a short file.
The numbers below are those of the fields in ONNX's `onnx.proto`.
"""

import os
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.encoder import exceeds_weight_peak

CONTRIB = "com.microsoft"
"""The domain of ONNX Runtime's own operators."""

_OPSETS = {"": 17, CONTRIB: 1}
_IR_VERSION = 8
_ELEMENT_TYPES = {"float32": 1, "uint8": 2, "int8": 3, "int64": 7}
_INTEGER_ATTRIBUTE = 2

Built = TypeVar("Built")

_built: dict[int, Any] = {}
_building = threading.Lock()


def built_once(weights: NDArray[Any], build: Callable[[], Built]) -> Built:
    """What runs a network is kept for as long as its `weights` live, and must not hold them."""
    with _building:
        if id(weights) not in _built:
            _built[id(weights)] = build()
            weakref.finalize(weights, _built.pop, id(weights))
        built: Built = _built[id(weights)]
        return built


class OnnxGraph:
    def __init__(self, **input_types: str) -> None:
        self._parts = [_field(11, _value(name, kind)) for name, kind in input_types.items()]
        self._has_large_weights = False

    def op(
        self, kind: str, *inputs: str | NDArray[Any], domain: str = "", **attributes: int
    ) -> str:
        """Add a node, whose inputs are arrays or names, and return the name of its output."""
        output = f"{kind}{len(self._parts)}"
        names = [x if isinstance(x, str) else self._constant(x) for x in inputs]
        node = [*(_field(1, name) for name in names), _field(2, output), _field(4, kind)]
        # ONNX Runtime 1.20 names fused nodes after their parts, and the names must differ.
        node.append(_field(3, output))
        for name, value in attributes.items():
            node.append(
                _field(5, _field(1, name) + _field(3, value) + _field(20, _INTEGER_ATTRIBUTE))
            )
        self._parts.append(_field(1, b"".join(node) + _field(7, domain)))
        return output

    def reshaped(self, x: str, *shape: int) -> str:
        return self.op("Reshape", x, np.array(shape, np.int64))

    def session(self, *outputs: str) -> Any:
        """It has no threads of its own: it runs on its caller's, and so survives a fork."""
        return self._session(outputs, self._has_large_weights and _products_overflow())

    def _session(self, outputs: tuple[str, ...], avoid_overflow: bool) -> Any:
        onnxruntime = _runtime()
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_mem_pattern = False
        options.add_session_config_entry("session.use_env_allocators", "1")
        options.log_severity_level = 3
        options.add_session_config_entry("session.x64quantprecision", str(int(avoid_overflow)))
        graph = b"".join([*self._parts, *(_field(12, _value(o, "float32")) for o in outputs)])
        opsets = (
            _field(8, _field(1, name) + _field(2, number)) for name, number in _OPSETS.items()
        )
        model = b"".join([_field(1, _IR_VERSION), *opsets, _field(7, graph)])
        session = onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
        session._model_bytes = None  # A copy of the weights, kept for a change of provider.
        return session

    def _constant(self, array: NDArray[Any]) -> str:
        if array.dtype == np.int8:
            self._has_large_weights |= exceeds_weight_peak(array)
        name = f"constant{len(self._parts)}"
        header = [
            *(_field(1, size) for size in array.shape),
            _field(2, _ELEMENT_TYPES[array.dtype.name]),
        ]
        self._parts.append(
            _field(5, b"".join([*header, _field(8, name), _field(9, array.tobytes())]))
        )
        return name


@cache
def _runtime() -> Any:
    # Its official builds report to Microsoft unless they are told not to, before they load.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime as ort

    ort.disable_telemetry_events()
    # Each of the encoder's layers would otherwise keep working memory of its own.
    arena = ort.OrtAllocatorType.ORT_ARENA_ALLOCATOR
    memory = ort.OrtMemoryInfo("Cpu", arena, 0, ort.OrtMemType.DEFAULT)
    with suppress(RuntimeError):  # the program has registered one already
        ort.create_and_register_allocator(memory, None)
    return ort


@cache
def _products_overflow() -> bool:
    """On x86 without VNNI the quickest 8-bit products saturate. Safe ones take twice as long."""
    graph, weights = OnnxGraph(x="float32"), np.full((64, 16), 127, np.int8)
    sums = graph.op("DynamicQuantizeMatMul", "x", weights, np.ones(1, np.float32), domain=CONTRIB)
    result = graph._session((sums,), False).run(None, {"x": np.ones((16, 64), np.float32)})[0]
    return not np.allclose(result, 64 * 127)


def _value(name: str, element_type: str) -> bytes:
    return _field(1, name) + _field(2, _field(1, _field(1, _ELEMENT_TYPES[element_type])))


def _field(number: int, value: int | str | bytes) -> bytes:
    """In Protocol Buffers' wire format."""
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    payload = value.encode() if isinstance(value, str) else value
    return _varint(number << 3 | 2) + _varint(len(payload)) + payload


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _varint(value >> 7)
