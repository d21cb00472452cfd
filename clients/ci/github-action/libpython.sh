# setup-python's builds look for libpython in /opt/hostedtoolcache, and a self-hosted runner or a
# container keeps them elsewhere.
export LD_LIBRARY_PATH="${PYTHON%/bin/*}/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
