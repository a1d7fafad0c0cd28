# The FEniCSx wheel is for x86_64; elsewhere, build with --platform linux/amd64.
FROM debian:trixie-slim

COPY scripts/setup.sh /opt/fenics-resonances/scripts/
RUN bash /opt/fenics-resonances/scripts/setup.sh system && rm -rf /var/lib/apt/lists/*
RUN useradd --create-home researcher

COPY --chown=researcher . /home/researcher/fenics-resonances
USER researcher
WORKDIR /home/researcher/fenics-resonances
RUN bash scripts/setup.sh python

ENV PATH=/home/researcher/fenics-resonances/.venv/bin:$PATH
CMD ["bash"]
