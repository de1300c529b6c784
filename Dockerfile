FROM golang:1.27-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN go build -trimpath -o /tessera ./cmd/tessera

# Workers need git. Gateways use the same image, and never run it.
FROM debian:bookworm-slim
RUN apt-get update \
 && apt-get install --yes --no-install-recommends ca-certificates git openssh-client \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --create-home tessera \
 && install -d -o tessera -m 700 /data
COPY --from=build /tessera /usr/local/bin/
USER tessera
WORKDIR /home/tessera
ENV TESSERA_HOME=/data
ENTRYPOINT ["tessera"]
