"""TFLite models, as tflite-micro computes them."""
