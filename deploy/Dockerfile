# Build from the repository's root: docker build -f deploy/Dockerfile -t purser .
#
# The image has no Postgres, so it needs DATABASE_URL.

FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
# With no VERSION the image names its commit. The context has git's references and no more of it.
ARG VERSION
RUN version=${VERSION:-$(mkdir -p .git/objects && git rev-parse --short=12 HEAD || echo dev)} \
    && CGO_ENABLED=0 go build -trimpath -buildvcs=false -ldflags "-s -w -X main.version=$version" -o /image/purser ./cmd/purser \
    && install -D -m 644 /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/ca-certificates.crt \
    && mkdir /empty

FROM scratch
COPY --from=build /image/ /
COPY --from=build --chown=65532:65532 /empty /data
COPY --from=build --chown=65532:65532 /empty /tmp
USER 65532:65532
WORKDIR /data
ENV PURSER_LISTEN=0.0.0.0:8080 PURSER_DATA_DIR=/data
EXPOSE 8080
ENTRYPOINT ["/purser"]
CMD ["serve"]
