#!/bin/sh
# Makes sure that Linux has what Qt needs: installs it as root, and otherwise says how.
# With "window", also what a real window needs; with "venv", only Python's venv module;
# with "r", only R and the packages that the tests use; with "exports", the programs that run those;
# with "wine", what runs and shows a Windows program.
set -eu
[ "$(uname)" = Linux ] || exit 0

# Each entry is library=Debian package.
OFFSCREEN="libEGL.so.1=libegl1 libGL.so.1=libgl1 libglib-2.0.so.0=libglib2.0-0
libdbus-1.so.3=libdbus-1-3 libfontconfig.so.1=libfontconfig1 libxkbcommon.so.0=libxkbcommon0
libgssapi_krb5.so.2=libgssapi-krb5-2 libbrotlidec.so.1=libbrotli1"
WINDOW="libxkbcommon-x11.so.0=libxkbcommon-x11-0 libX11-xcb.so.1=libx11-xcb1
libxcb-cursor.so.0=libxcb-cursor0 libxcb-icccm.so.4=libxcb-icccm4 libxcb-image.so.0=libxcb-image0
libxcb-keysyms.so.1=libxcb-keysyms1 libxcb-randr.so.0=libxcb-randr0
libxcb-render-util.so.0=libxcb-render-util0 libxcb-shape.so.0=libxcb-shape0
libxcb-xkb.so.1=libxcb-xkb1"
WEB_ENGINE="libnss3.so=libnss3 libasound.so.2=libasound2 libgbm.so.1=libgbm1
libXcomposite.so.1=libxcomposite1 libXdamage.so.1=libxdamage1 libXrandr.so.2=libxrandr2
libXtst.so.6=libxtst6 libxkbfile.so.1=libxkbfile1 libXfixes.so.3=libxfixes3"

missing=""
if [ "${1:-}" = venv ]; then
    "${PYTHON:-python3}" -c "import ensurepip" 2>/dev/null || missing=" python3-venv"
elif [ "${1:-}" = r ]; then
    Rscript -e "library(mgcv); library(pscl)" 2>/dev/null || missing=" r-cran-mgcv r-cran-pscl"
elif [ "${1:-}" = wine ]; then
    command -v wine >/dev/null || missing=" wine wine64"
    command -v Xvfb >/dev/null || missing="$missing xvfb"
    [ -e /usr/share/fonts/truetype/wqy/wqy-microhei.ttc ] || missing="$missing fonts-wqy-microhei"
elif [ "${1:-}" = exports ]; then
    [ -e /usr/lib/libreoffice/program/scalc ] || missing=" libreoffice-calc"
    ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 || missing="$missing postgresql"
else
    wanted=$OFFSCREEN
    [ "${1:-}" != window ] || wanted="$wanted $WINDOW $WEB_ENGINE"
    present=$(PATH="$PATH:/sbin:/usr/sbin" ldconfig -p 2>/dev/null) || exit 0
    for entry in $wanted; do
        case $present in *"${entry%=*} "*) ;; *) missing="$missing ${entry#*=}" ;; esac
    done
    find /usr/share/fonts -name '*.[ot]tf' 2>/dev/null | grep -q . ||
        missing="$missing fonts-dejavu-core"
fi
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null; then
    echo "Install your system's equivalents of these Debian packages:$missing" >&2
    exit 1
fi
[ "$(id -u)" != 0 ] || apt-get update -qq
packages=""
for package in $missing; do
    # Newer releases have renamed some libraries for 64-bit time.
    if apt-cache show "${package}t64" >/dev/null 2>&1; then package="${package}t64"; fi
    packages="$packages $package"
done
if [ "$(id -u)" != 0 ]; then
    echo "Some system packages are missing. Install them with:" >&2
    echo "sudo apt-get update && sudo apt-get install -y$packages" >&2
    exit 1
fi
# shellcheck disable=SC2086
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $packages
