# shellcheck shell=bash
# Sourced by tests/package: a throwaway Debian with systemd as its PID 1, and no network but its own
# loopback. $work is the folder to keep it in.

suite=bookworm
packages=systemd,systemd-sysv,dbus,udev,adduser,sudo,curl,openssl
base=$work/$suite-$(cksum <<<"$packages" | cut -d' ' -f1)
root=$work/root

# await WHAT COMMAND...
await() {
    local what=$1 limit=$((SECONDS + 180))
    shift
    until "$@" &>/dev/null; do
        ((SECONDS < limit)) || fail "gave up waiting for $what"
        sleep 0.3
    done
}

# Once, from the mirror that this machine's apt uses.
make_base() {
    [ -d "$base" ] && return
    local mirror
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' "Codename: $suite" | sed -n 1p)
    rm -rf --one-file-system "$base.new"
    mmdebstrap --quiet --variant=apt --include="$packages" --dpkgopt=force-unsafe-io \
        "$suite" "$base.new" ${mirror:+"$mirror"}
    mv "$base.new" "$base"
}

as_root() {
    nsenter --target "$init" --all --root --wdns=/ \
        env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin LANG=C.UTF-8 SYSTEMD_PAGER= "$@"
}

has_booted() {
    init=$(pgrep --parent "$nspawn" --exact systemd) &&
        [[ $(as_root systemctl is-system-running) =~ running|degraded ]]
}

boot() {
    rm -rf --one-file-system "$root"
    cp -a "$base" "$root"
    # Neither flag lets it ask anything of the host's systemd, so the host needs none.
    systemd-nspawn --register=no --keep-unit --boot --directory="$root" --machine=lathewatch-test \
        --private-network --link-journal=no --console=read-only </dev/null &>"$work/boot.log" &
    nspawn=$!
    await "systemd to boot (see $work/boot.log)" has_booted
}

power_off() {
    [ -n "${nspawn:-}" ] || return 0
    kill "$nspawn" && wait "$nspawn" || true
    rm -rf --one-file-system "$root"
}
