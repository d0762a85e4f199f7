"""What users do to a result, as pure functions.

`parts` and `roof_parameters` make new parts from old ones. `houses` and `reruns` make a new project
from an old one. An edit leaves out the solids that it outdates, and `solids` builds them again.
"""
