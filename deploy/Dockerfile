# From the root of the checkout:
#
#   scripts/dist linux/amd64
#   docker build -f deploy/Dockerfile -t acre .

# With no shell, this is the one way to get an empty folder that root does not own.
FROM scratch AS folders
WORKDIR /empty

FROM scratch
# BuildKit sets this. With the classic builder on arm64, pass --build-arg TARGETARCH=arm64.
ARG TARGETARCH
COPY --from=folders --chown=10001:10001 /empty /data
COPY --from=folders --chown=10001:10001 /empty /tmp
COPY dist/ca-certificates.crt /etc/ssl/certs/
COPY dist/linux_${TARGETARCH:-amd64}/acre /usr/local/bin/

USER 10001:10001
ENV ACRE_DATA=/data ACRE_LISTEN=0.0.0.0
VOLUME /data
EXPOSE 8892 8898 8899 8853/tcp 8853/udp
HEALTHCHECK --interval=5s --timeout=10s CMD ["acre", "health"]
ENTRYPOINT ["acre"]
CMD ["up"]
