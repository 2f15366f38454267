#!/bin/sh
# Starts jann on the Node that comes with it. src/cli/boot/launcher.ts undoes what this does to the environment.
# `command -p` finds the system's tools whatever the PATH is.

JANN_LAUNCHER=$(command -p readlink -f -- "$0") || exit 126
export JANN_LAUNCHER

# dash drops a variable with a name such as `spring.profile`. The kernel still has the environment that we were given.
# The test fails without /proc, and with the /proc of another PID namespace.
if [ "/proc/$$" -ef /proc/self ]; then
  JANN_LAUNCHER_SAVED=$({
    LC_ALL=C command -p grep -azv '^[A-Za-z_][A-Za-z0-9_]*=' "/proc/$$/environ" | command -p od -An -v -tx1
  } 2>/dev/null)
  export JANN_LAUNCHER_SAVED
fi

# These are meant for the members, whose Node may be another version with other files.
# NODE_EXTRA_CA_CERTS is not among them, since jann's probes and stores need the same certificates.
for JANN_LAUNCHER_NAME in NODE_OPTIONS NODE_PATH NODE_DEBUG NODE_DEBUG_NATIVE NODE_ICU_DATA NODE_V8_COVERAGE \
  NODE_COMPILE_CACHE NODE_PENDING_DEPRECATION NODE_PRESERVE_SYMLINKS NODE_REDIRECT_WARNINGS NODE_USE_ENV_PROXY; do
  eval "[ -z \"\${$JANN_LAUNCHER_NAME+set}\" ] || export JANN_LAUNCHER_HID_$JANN_LAUNCHER_NAME=\"\$$JANN_LAUNCHER_NAME\""
  unset "$JANN_LAUNCHER_NAME"
done

exec "${JANN_LAUNCHER%/*/*}/libexec/node" "${JANN_LAUNCHER%/*/*}/lib/bin/jann.js" "$@"
