"""The modes put to work: fields, emission, the driven problem, its expansion, and derivatives."""
