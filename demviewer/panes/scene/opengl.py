"""Whether the 3D view can work here. With too old an OpenGL, making it would crash."""

from functools import cache

from PySide6.QtGui import QGuiApplication, QOffscreenSurface, QOpenGLContext, QSurfaceFormat

_NEEDED = (3, 2)


def wanted_format() -> QSurfaceFormat:
    wanted = QSurfaceFormat()
    wanted.setRenderableType(QSurfaceFormat.RenderableType.OpenGL)
    wanted.setProfile(QSurfaceFormat.OpenGLContextProfile.CoreProfile)
    wanted.setVersion(*_NEEDED)
    return wanted


@cache
def why_no_3d() -> str:
    """Why the 3D view cannot work. Empty when it can."""
    if QGuiApplication.platformName() in ("offscreen", "minimal"):
        return "There is no 3D view on Qt's offscreen platform."
    wanted = wanted_format()
    context, surface = QOpenGLContext(), QOffscreenSurface()
    context.setFormat(wanted)
    surface.setFormat(wanted)
    surface.create()
    found = "no usable OpenGL"
    if context.create() and context.makeCurrent(surface):
        version = context.format().majorVersion(), context.format().minorVersion()
        context.doneCurrent()
        if version >= _NEEDED and not context.isOpenGLES():
            return ""
        found = f"OpenGL {'ES ' * context.isOpenGLES()}{version[0]}.{version[1]}"
    return (
        f"The 3D view needs OpenGL 3.2, and this display has {found}. Update the graphics "
        "driver, or install Mesa. Everything else works without it."
    )
