"""The cores of Iaroshenko and Sornborger, each a Process that works alone."""
