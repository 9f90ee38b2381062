# shellcheck shell=bash
# Sourced by tests/run, from the root of the checkout. Sees that the programs which the tests drive
# are on PATH. One that cannot be had is explained here, and only its own tests fail.

tools_dir=${CARGO_TARGET_DIR:-$PWD/target}/tools
PATH=$PATH:$tools_dir/usr/bin

# Unpacks a program from Debian's package. Installing that would need root, and would start a server
# open to all.
fetch_program() (
    package=$1 program=$2
    command -v apt-get >/dev/null || exit
    work=$(mktemp -d) || exit
    trap 'rm -rf "$work"' EXIT
    cd "$work" && mkdir -p lists/partial cache || exit
    # Run as root, apt would hand the download to a user who cannot write here.
    apt=(apt-get -qq -o "APT::Sandbox::User=$(id -un)")
    if ! "${apt[@]}" download "$package" 2>/dev/null; then
        # The system's package lists are empty or stale, and not ours to change.
        apt+=(-o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work/cache")
        # A source that cannot be reached does not matter unless it is the one with the package.
        "${apt[@]}" update 2>update.log
        "${apt[@]}" download "$package" || { cat update.log >&2; exit 1; }
    fi
    dpkg-deb -x "$package"_*.deb root && mkdir -p "$tools_dir/usr/bin" &&
        mv "root/usr/bin/$program" "$tools_dir/usr/bin/"
)

install_chromium() {
    [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null || return
    apt-get -qq update || true
    DEBIAN_FRONTEND=noninteractive \
        apt-get -qq install -y --no-install-recommends chromium chromium-driver >&2
}

if ! command -v influxd >/dev/null; then
    echo "Unpacking InfluxDB into $tools_dir" >&2
    fetch_program influxdb influxd ||
        echo "The database tests will fail: put InfluxDB 1.x's influxd on PATH." >&2
fi

if ! command -v victoria-metrics >/dev/null; then
    echo "Unpacking VictoriaMetrics into $tools_dir" >&2
    fetch_program victoria-metrics victoria-metrics ||
        echo "One database test will fail: put victoria-metrics on PATH." >&2
fi

command -v openssl >/dev/null || echo "The HTTPS tests will fail: put openssl on PATH." >&2

if ! command -v chromedriver >/dev/null ||
    ! command -v chromium chromium-browser google-chrome >/dev/null; then
    install_chromium || echo "The browser tests will fail until you run:" \
        "sudo apt-get install chromium chromium-driver" >&2
fi
