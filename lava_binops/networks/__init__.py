"""Quantised ONNX and TFLite models, read into integer functions that the compiler takes."""
