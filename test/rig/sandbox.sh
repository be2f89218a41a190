#!/usr/bin/env bash
# The shell side of sandbox.ts.
#   sandbox.sh hold DIR               makes the sandbox, and removes it with DIR when standard input ends
#   sandbox.sh enter DIR COMMAND...   runs a command in it
set -euo pipefail
action=$1 directory=$2
shift 2

# One line per cgroup v1 hierarchy: where it is mounted, its controllers, and this process's cgroup.
hierarchies() {
  local controllers path
  while IFS=: read -r _ controllers path; do
    [[ -z $controllers ]] || echo "/sys/fs/cgroup/${controllers#name=} $controllers $path"
  done </proc/self/cgroup
}

join_cgroups() {
  local cgroup
  while read -r cgroup; do echo $BASHPID >"$cgroup/cgroup.procs"; done <"$directory/cgroups"
}

# They go under the caller's own, so that whatever limits the caller limits the rig.
make_cgroups() {
  local mount controllers path cgroup
  while read -r mount controllers path; do
    cgroup=$mount${path%/}/${directory##*/}
    mkdir "$cgroup"
    echo "$cgroup" >>"$directory/cgroups"
    if [[ $controllers == cpuset ]]; then
      cat "$cgroup/../cpuset.cpus" >"$cgroup/cpuset.cpus"
      cat "$cgroup/../cpuset.mems" >"$cgroup/cpuset.mems"
    fi
  done < <(hierarchies)
}

remove() {
  local cgroup
  while read -r cgroup; do
    # A cgroup stays busy for a moment after its last process dies.
    for _ in {1..100}; do
      find "$cgroup" -depth -type d -delete 2>/dev/null && break
      sleep 0.1
    done
  done <"$directory/cgroups"
  rm -rf --one-file-system "$directory"
}

# The kubelet and dockerd set these for the whole machine, unless they read the values that they want.
shield_kernel_settings() {
  local setting
  for setting in vm/overcommit_memory=1 vm/panic_on_oom=0 kernel/panic=10 kernel/panic_on_oops=1 \
    kernel/keys/root_maxkeys=1000000 kernel/keys/root_maxbytes=25000000; do
    local copy=/run/sysctl/${setting%=*}
    mkdir -p "${copy%/*}"
    echo "${setting#*=}" >"$copy"
    mount --bind "$copy" "/proc/sys/${setting%=*}"
  done
  for setting in /proc/sys/{fs,kernel,vm}; do mount --rbind -o ro "$setting" "$setting"; done
}

# Runs as process 1 of the new namespaces. When it ends, the kernel ends everything else in them.
init() {
  local mount controllers path
  mount --no-mtab -t tmpfs tmpfs /run
  # Container runtimes write to fixed paths under these.
  for path in /etc /opt /var/lib /var/log; do
    local layer=$directory/overlays$path
    mkdir -p "$layer"/{upper,work}
    mount -t overlay -o "lowerdir=$path,upperdir=$layer/upper,workdir=$layer/work" overlay "$path"
  done
  # In the cgroup namespace, a fresh mount shows the rig's cgroup as the root.
  umount --recursive /sys
  mount -t sysfs -o ro sysfs /sys
  mount -t tmpfs tmpfs /sys/fs/cgroup
  while read -r mount controllers _; do
    mkdir "$mount"
    mount -t cgroup -o "${controllers/#name=/none,name=}" cgroup "$mount"
  done < <(hierarchies)
  shield_kernel_settings
  mount --make-rshared /
  ip link set lo up
  echo ready
  # Not exec: while bash waits, it also reaps orphans.
  cat >/dev/null
}

case $action in
hold)
  touch "$directory/cgroups"
  trap remove EXIT
  make_cgroups
  (
    join_cgroups
    echo $BASHPID >"$directory/pid"
    exec unshare --net --mount --ipc --uts --cgroup --pid --fork --kill-child --mount-proc bash "$0" init "$directory"
  )
  ;;
init)
  init
  ;;
enter)
  join_cgroups
  namespaces=/proc/$(<"$directory/pid")/ns
  # nsenter forks. Deaf to SIGTERM, it lives exactly as long as the command.
  trap '' TERM
  exec nsenter --net="$namespaces/net" --mount="$namespaces/mnt" --ipc="$namespaces/ipc" --uts="$namespaces/uts" \
    --cgroup="$namespaces/cgroup" --pid="$namespaces/pid_for_children" env --default-signal --chdir="$directory" "$@"
  ;;
esac
