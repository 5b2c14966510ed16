"""Turning a trained PyTorch or scikit-learn model into a serialised ONNX graph."""

import io
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import onnx

if TYPE_CHECKING:
    import torch

OPSET = 17
ML_OPSET = 3
IR_VERSION = 8
"""The oldest that holds these opsets, so that every supported ONNX Runtime loads the graph."""


def torch_graph(
    module: "torch.nn.Module",
    inputs: Mapping[str, "torch.Tensor"],
    outputs: Sequence[str],
    dynamic_axes: Mapping[str, Mapping[int, str]] | None = None,
) -> bytes:
    """Trace `module` in evaluation mode. `inputs` names an example of each argument of `forward`, in its order."""
    import torch

    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # The tracing exporter is deprecated, but its successor needs onnxscript and takes seconds for each graph.
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.filterwarnings("ignore", message="Exporting a model to ONNX with a batch_size other than 1")
        torch.onnx.export(
            module,
            tuple(inputs.values()),
            buffer,  # type: ignore[arg-type]
            input_names=list(inputs),
            output_names=list(outputs),
            dynamic_axes={name: dict(axes) for name, axes in (dynamic_axes or {}).items()},
            opset_version=OPSET,
            dynamo=False,
        )
    return _serialised(onnx.load_from_string(buffer.getvalue()))


def sklearn_graph(estimator: Any, n_features: int) -> bytes:
    """Convert a fitted estimator or pipeline. Its input is `features`: float32, rows x `n_features`.

    A classifier's outputs are `label` and `probabilities` (rows x classes).
    """
    from skl2onnx import convert_sklearn
    from skl2onnx.common.data_types import FloatTensorType
    from sklearn.base import is_classifier
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.pipeline import Pipeline

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Attribute `prob[AB]_`")  # skl2onnx reads them from every SVM
        model = convert_sklearn(
            estimator,
            name="model",  # the default is random, and would change the artefact's version
            initial_types=[("features", FloatTensorType([None, n_features]))],
            options={"zipmap": False} if is_classifier(estimator) else None,
            target_opset={"": OPSET, "ai.onnx.ml": ML_OPSET},
        )
    last = estimator[-1] if isinstance(estimator, Pipeline) else estimator
    if isinstance(last, LinearDiscriminantAnalysis) and len(last.classes_) == 2:
        # skl2onnx takes the softmax of (-score, score), which doubles the log odds.
        for attribute in (attribute for node in model.graph.node for attribute in node.attribute):
            if attribute.name == "post_transform":
                attribute.s = b"LOGISTIC"
    return _serialised(model)


def _serialised(model: onnx.ModelProto) -> bytes:
    """Drop the exporter's notes, which can hold stack traces and so the paths of the machine that trained."""
    _strip(model.graph)
    model.ClearField("doc_string")
    model.ir_version = IR_VERSION
    opsets = dict(sorted((opset.domain, opset.version) for opset in model.opset_import))  # skl2onnx's order varies
    model.ClearField("opset_import")
    model.opset_import.extend(onnx.helper.make_opsetid(domain, version) for domain, version in opsets.items())
    onnx.checker.check_model(model)
    return model.SerializeToString(deterministic=True)


def _strip(graph: onnx.GraphProto) -> None:
    graph.ClearField("doc_string")
    for node in graph.node:
        node.ClearField("doc_string")
        node.ClearField("metadata_props")
        for attribute in node.attribute:
            if attribute.HasField("g"):
                _strip(attribute.g)
