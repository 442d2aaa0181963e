"""ONNX models, in the QDQ and the QOperator form, as onnxruntime computes them."""
