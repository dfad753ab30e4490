package shared_test

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"
)

const (
	benchClients = 16
	manifestType = "application/vnd.oci.image.manifest.v1+json"
)

// BenchmarkThroughput gives the figures of docs/deployment.md, which has its command.
func BenchmarkThroughput(b *testing.B) {
	withReplicas(b, func(b *testing.B, f *farm) {
		registry := f.controlPlanes[0].CreateRegistry("demo12", "Premium")
		first := f.client(b, registry, 0).signedIn()
		layer, err := first.putBlob(16 << 10)
		if err := errors.Join(err, first.putManifest("latest", layer, layer)); err != nil {
			b.Fatal(err)
		}
		for _, work := range []struct {
			name string
			once func(client) error
		}{
			{"manifest GET", func(c client) error { return c.succeed(http.MethodGet, "/v2/app/manifests/latest", nil) }},
			{"blob HEAD", func(c client) error { return c.succeed(http.MethodHead, "/v2/app/blobs/"+layer.digest, nil) }},
			{"manifest PUT", func(c client) error { return c.putManifest(rand.Text(), layer, layer) }},
			{"layer GET", func(c client) error { return c.succeed(http.MethodGet, "/v2/app/blobs/"+layer.digest, nil) }},
			{"image push", func(c client) error {
				config, configErr := c.putBlob(200)
				layer, layerErr := c.putBlob(16 << 10)
				return errors.Join(configErr, layerErr, c.putManifest(rand.Text(), config, layer))
			}},
		} {
			for _, dataPlanes := range [][]int{{0}, {0, 1}} {
				c := f.client(b, registry, dataPlanes...).signedIn()
				b.Run(fmt.Sprintf("%s/replicas=%d", work.name, len(dataPlanes)), func(b *testing.B) {
					measure(b, func() error { return work.once(c) })
				})
			}
		}
	})
}

func measure(b *testing.B, once func() error) {
	var begun atomic.Int64
	var clients errgroup.Group
	for range benchClients {
		clients.Go(func() (err error) {
			for err == nil && begun.Add(1) <= int64(b.N) {
				err = once()
			}
			return err
		})
	}
	if err := clients.Wait(); err != nil {
		b.Fatal(err)
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "ops/s")
}

func (c client) succeed(method, path string, body []byte) error {
	got, err := c.try(method, path, bytes.NewReader(body), "Accept", manifestType, "Content-Type", manifestType)
	if err == nil && got.status >= http.StatusMultipleChoices {
		return fmt.Errorf("%s %s: %d %s", method, path, got.status, got.body)
	}
	return err
}

type descriptor struct {
	digest string
	size   int
}

func (c client) putBlob(size int) (descriptor, error) {
	blob, digest := randomBlob(size)
	begun, err := c.try(http.MethodPost, uploadsPath, nil)
	if err == nil {
		err = c.succeed(http.MethodPut, uploadsPath+begun.Get("Docker-Upload-Uuid")+"?digest="+digest, blob)
	}
	return descriptor{digest, size}, err
}

func (c client) putManifest(tag string, config, layer descriptor) error {
	return c.succeed(http.MethodPut, "/v2/app/manifests/"+tag, fmt.Appendf(nil, `{"schemaVersion":2,"mediaType":%q,"annotations":{"tag":%q},
		"config":{"mediaType":"application/vnd.example.config","digest":%q,"size":%d},
		"layers":[{"mediaType":"application/vnd.oci.image.layer.v1.tar","digest":%q,"size":%d}]}`,
		manifestType, tag, config.digest, config.size, layer.digest, layer.size))
}
