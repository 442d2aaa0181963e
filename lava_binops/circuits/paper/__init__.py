"""The circuits of Iaroshenko and Sornborger, arXiv:2103.09198. See docs/paper.md."""
