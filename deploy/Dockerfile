# From the repository's root: docker build --file deploy/Dockerfile --tag gridsettle .
FROM python:3.12-slim-bookworm AS build
WORKDIR /source
COPY README.md constraints.txt pyproject.toml ./
COPY streams streams
RUN python -m venv /opt/gridsettle \
    && /opt/gridsettle/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.12-slim-bookworm
RUN useradd --uid 10001 --user-group gridsettle && install -d -o gridsettle -g gridsettle /data
COPY --from=build /opt/gridsettle /opt/gridsettle
ENV PATH=/opt/gridsettle/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
ENTRYPOINT ["gridsettle"]
CMD ["--help"]
