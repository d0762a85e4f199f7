"""Whether the 3D view can work here. With too old an OpenGL, making it would crash."""

from functools import cache

from PySide6.QtGui import QGuiApplication, QOffscreenSurface, QOpenGLContext, QSurfaceFormat
from PySide6.QtOpenGLWidgets import QOpenGLWidget
from PySide6.QtWidgets import QWidget

_NEEDED = (3, 2)


def prepare_for_3d(window: QWidget) -> None:
    """Before it is shown. Else Qt closes the window and opens it anew when the 3D view comes."""
    if not why_no_3d():
        QOpenGLWidget(window).hide()


@cache
def why_no_3d() -> str:
    """Why the 3D view cannot work. Empty when it can."""
    if QGuiApplication.platformName() in ("offscreen", "minimal"):
        return "There is no 3D view on Qt's offscreen platform."
    wanted = QSurfaceFormat()
    wanted.setRenderableType(QSurfaceFormat.RenderableType.OpenGL)
    wanted.setProfile(QSurfaceFormat.OpenGLContextProfile.CoreProfile)
    wanted.setVersion(*_NEEDED)
    context, surface = QOpenGLContext(), QOffscreenSurface()
    context.setFormat(wanted)
    surface.setFormat(wanted)
    surface.create()
    found = "no usable OpenGL"
    if context.create() and context.makeCurrent(surface):
        version = context.format().majorVersion(), context.format().minorVersion()
        context.doneCurrent()
        if version >= _NEEDED and not context.isOpenGLES():
            QSurfaceFormat.setDefaultFormat(wanted)  # the window and the view must agree
            return ""
        found = f"OpenGL {'ES ' * context.isOpenGLES()}{version[0]}.{version[1]}"
    return (
        f"The 3D view needs OpenGL 3.2, and this display has {found}. Update the graphics "
        "driver, or install Mesa. Everything else works without it."
    )
