"""The science of demviewer, with no Qt and no VTK."""
