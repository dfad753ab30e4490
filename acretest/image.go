package acretest

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"strings"

	"github.com/opencontainers/go-digest"
	"github.com/opencontainers/image-spec/specs-go"
	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/acre-emulator/acre/internal/registry/content"
)

// PushImage puts a small OCI image in a registry under a name such as "team/app:1", and returns its digest.
// The image has one file, /name, which holds that name: so each name gives its own digest, and always the same.
//
// Locks, quarantine and webhooks apply as to any push. Roles, the firewall and faults do not.
// The registry is given by its name or, if it has a domain name label scope, by the first label of its login server.
func (e *Emulator) PushImage(ctx context.Context, registry, name string) (string, error) {
	repository, tag, _ := strings.Cut(name, ":")
	if !content.ValidName(repository) || !content.ValidTag(tag) {
		return "", fmt.Errorf("acretest: %q is not repository:tag", name)
	}
	found, err := e.whole.Resources.RegistryByLabel(ctx, registry)
	if err != nil {
		return "", fmt.Errorf("acretest: registry %s: %w", registry, err)
	}
	manifest, blobs, err := smallImage(name)
	repo := content.Repo{Registry: found, Name: repository}
	for _, blob := range blobs {
		err = errors.Join(err, e.whole.Content.PutBlob(ctx, repo, digest.FromBytes(blob), bytes.NewReader(blob)))
	}
	if err == nil {
		_, err = e.whole.Content.PutManifest(ctx, repo, content.Push{Body: manifest, Tags: []string{tag}})
	}
	if err != nil {
		return "", fmt.Errorf("acretest: push %s: %w", name, err)
	}
	return digest.FromBytes(manifest).String(), nil
}

func smallImage(name string) (manifest []byte, blobs [][]byte, err error) {
	var plain, layer bytes.Buffer
	archive, zipper := tar.NewWriter(&plain), gzip.NewWriter(&layer)
	headerErr := archive.WriteHeader(&tar.Header{Name: "name", Mode: 0o644, Size: int64(len(name))})
	_, writeErr := archive.Write([]byte(name))
	closeErr := archive.Close()
	_, zipErr := zipper.Write(plain.Bytes())
	config, configErr := json.Marshal(oci.Image{
		Platform: oci.Platform{OS: "linux", Architecture: runtime.GOARCH},
		RootFS:   oci.RootFS{Type: "layers", DiffIDs: []digest.Digest{digest.FromBytes(plain.Bytes())}},
	})
	if err := errors.Join(headerErr, writeErr, closeErr, zipErr, zipper.Close(), configErr); err != nil {
		return nil, nil, err
	}
	manifest, err = json.Marshal(oci.Manifest{
		Versioned: specs.Versioned{SchemaVersion: 2}, MediaType: oci.MediaTypeImageManifest,
		Config: describe(oci.MediaTypeImageConfig, config), Layers: []oci.Descriptor{describe(oci.MediaTypeImageLayerGzip, layer.Bytes())},
	})
	return manifest, [][]byte{config, layer.Bytes()}, err
}

func describe(mediaType string, data []byte) oci.Descriptor {
	return oci.Descriptor{MediaType: mediaType, Digest: digest.FromBytes(data), Size: int64(len(data))}
}
