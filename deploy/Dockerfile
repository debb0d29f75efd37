# Build from the repository's root: docker build -f deploy/Dockerfile -t purser .
#
# The image has no Postgres, so it needs DATABASE_URL.

FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=dev
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.version=${VERSION}" -o /image/purser ./cmd/purser \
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
