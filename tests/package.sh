#!/bin/bash
# Builds the Debian package from a clone of the last commit, and runs the main job from the
# package's files alone: the clone is gone by then. It installs nothing, and its traffic stays in
# a network namespace. With a folder as its argument, it leaves the package there.
set -euo pipefail

fail() {
	echo "package.sh: $*" >&2
	exit 1
}

await() {
	for _ in {1..600}; do
		"$@" >/dev/null 2>&1 && return
		sleep 0.1
	done
	tail -n 20 ./*.log >&2
	fail "waited in vain for: $*"
}

build() {
	local checkout=$1 package

	git clone -q "file://$checkout" clone
	while read -r package; do
		grep -qx " $package," clone/debian/control || fail "debian/control lacks $package"
	done < <(sed '/^\[test\]/q' clone/tools/packages.txt | grep -- '-dev$' | grep -vx libc6-dev)

	(cd clone && DEB_BUILD_OPTIONS="parallel=$(nproc) noautodbgsym" dpkg-buildpackage -b --no-sign) \
		>build.log 2>&1 || { tail -n 40 build.log >&2 && fail "the package does not build"; }
	rm -rf clone
	dpkg-deb --raw-extract pcscf_*.deb root
}

check_files() {
	local program page

	for program in pcscf pcscfctl ecscf pcscf-lab; do
		[[ $("$program" --version) == *" $(dpkg-deb --field pcscf_*.deb Version)" ]] ||
			fail "$program and the package differ in version"
		"$program" --help >/dev/null
		[[ -s root/usr/share/bash-completion/completions/$program ]] ||
			fail "$program has no completion"
	done
	for page in pcscf.8 ecscf.8 pcscf.conf.5 ecscf.conf.5 pcscfctl.1 pcscf-lab.1; do
		man --warnings -l "root/usr/share/man/man${page##*.}/$page.gz" 2>man.log >/dev/null
		[[ ! -s man.log ]] || fail "$page: $(<man.log)"
	done
	grep -q 'systemd-sysusers.* pcscf.conf' root/DEBIAN/postinst || fail "no users are made"
	grep -qx /etc/pcscf/pcscf.conf root/DEBIAN/conffiles || fail "upgrades would replace settings"

	for program in pcscf ecscf; do
		sed "s|=/usr/bin/|=$PWD/root/usr/bin/|" "root/lib/systemd/system/$program.service" \
			>"$program.service"
		systemd-analyze verify --man=no --recursive-errors=no "./$program.service"
		systemd-analyze security --offline=yes --threshold=20 "./$program.service" | tail -n 1
	done
}

# Runs in its own namespaces, with a folder of the test over /var/lib.
main_job() {
	local pcscf=root/etc/pcscf/pcscf.conf ecscf=root/etc/pcscf/ecscf.conf

	ip link set lo up
	mkdir -p state/pcscf state/ecscf
	mount --bind state /var/lib
	trap 'jobs -p | xargs -r kill; wait' EXIT

	pcscf-lab pcrf --subscribers root/usr/share/doc/pcscf/examples/subscribers.csv &>pcrf.log &
	pcscf-lab psap --listen 127.0.0.1:5101 --name city --json &>psap.log &
	ecscf -c $ecscf &>ecscf.log &
	await grep -q ready pcrf.log
	await grep -q ready psap.log
	await grep -q event=ready ecscf.log
	# On a loaded machine the PCRF can be slower than the default allows.
	sed -i 's/^\[rx\]/&\ntimeout_ms = 5000/' $pcscf
	pcscf -c $pcscf &>pcscf.log &
	await pcscfctl -c $pcscf probe 127.0.0.11

	pcscf-lab ue --source 127.0.0.11 --imsi 001020000000001 --imei 00123456789011 \
		--expect 420,200,200 register-sos call
	await grep -q '+12025550101' psap.log
	pcscfctl -c $pcscf registrations | grep 001020000000001
	pcscfctl -c $pcscf explain --limit 1 127.0.0.11
	pcscfctl -c $ecscf reload
}

if [[ ${1:-} == --main-job ]]; then
	main_job
	exit
fi

script=$(realpath "$0")
keep=${1:+$(realpath "$1")}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
build "$(dirname "$(dirname "$script")")"
[[ -z $keep ]] || cp pcscf_*.deb "$keep"
PATH=$work/root/usr/bin:$PATH:/usr/sbin
check_files
unshare --map-root-user --net --mount "$script" --main-job
echo "The main job runs from the package."
