package images

import (
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/opencontainers/go-digest"
	"github.com/opencontainers/image-spec/specs-go"
	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/acre-emulator/acre/internal/registry/content"
)

const dockerManifestFile = "manifest.json"

// Docker's media types for blobs.
const (
	dockerConfig     = "application/vnd.docker.container.image.v1+json"
	dockerLayer      = "application/vnd.docker.image.rootfs.diff.tar"
	dockerLayerGzip  = dockerLayer + ".gzip"
	dockerForeignTar = "application/vnd.docker.image.rootfs.foreign.diff.tar"
)

// dockerEntry is one image in manifest.json. Config and Layers are the names of files.
type dockerEntry struct {
	Config   string
	RepoTags []string
	Layers   []string
}

// dockerImage is a [Source] of one image from `docker save`, which keeps no manifest, so one is made.
// Layers stay as they are, usually uncompressed: that is quick, and one archive always gives one digest.
//
// go-containerregistry's package tarball cannot serve here. It compresses plain layers, which changes the digest, does
// not check them against the config's diff_ids, reads a config whole whatever its size, and reads no unpacked folder.
type dockerImage struct {
	files    files
	manifest []byte
	paths    map[digest.Digest]string
}

func (d *dockerImage) Manifest(context.Context, string) (content.Manifest, error) {
	return content.Manifest{Body: d.manifest}, nil
}

func (d *dockerImage) OpenBlob(_ context.Context, blob digest.Digest) (io.ReadCloser, error) {
	return d.files.open(d.paths[blob])
}

func readDockerArchive(ctx context.Context, files files, name string) (*Image, error) {
	var entries []dockerEntry
	if err := readJSON(files, dockerManifestFile, &entries); err != nil {
		return nil, err
	}
	var candidates []candidate
	for _, entry := range entries {
		candidates = append(candidates, candidate{entry.Config, entry.RepoTags})
	}
	chosen, err := choose(candidates, name)
	if err != nil {
		return nil, err
	}
	source := &dockerImage{files: files, paths: map[digest.Digest]string{}}
	if err := source.makeManifest(ctx, entries[chosen]); err != nil {
		return nil, err
	}
	return Resolve(ctx, source, string(digest.FromBytes(source.manifest)), Selection{})
}

func (d *dockerImage) makeManifest(ctx context.Context, entry dockerEntry) error {
	config, err := readSmall(d.files, entry.Config)
	if err != nil {
		return err
	}
	var parsed struct{ RootFS oci.RootFS }
	if err := json.Unmarshal(config, &parsed); err != nil {
		return fmt.Errorf("%s: %w", entry.Config, err)
	}
	if len(parsed.RootFS.DiffIDs) != len(entry.Layers) {
		return fmt.Errorf("%s lists %d layers, but the image's config has %d", dockerManifestFile, len(entry.Layers), len(parsed.RootFS.DiffIDs))
	}
	m := oci.Manifest{
		Versioned: specs.Versioned{SchemaVersion: 2}, MediaType: content.DockerManifest, Layers: []oci.Descriptor{},
		Config: oci.Descriptor{MediaType: dockerConfig, Digest: digest.FromBytes(config), Size: int64(len(config))},
	}
	d.paths[m.Config.Digest] = entry.Config
	for i, name := range entry.Layers {
		layer, err := d.describeLayer(ctx, name, parsed.RootFS.DiffIDs[i])
		if err != nil {
			return fmt.Errorf("layer %s: %w", name, err)
		}
		d.paths[layer.Digest] = name
		m.Layers = append(m.Layers, layer)
	}
	d.manifest, err = json.Marshal(m)
	return err
}

// describeLayer reads a layer, and checks that it unpacks to what the config expects.
func (d *dockerImage) describeLayer(ctx context.Context, name string, diffID digest.Digest) (oci.Descriptor, error) {
	layer := oci.Descriptor{MediaType: dockerLayer}
	if _, err := content.ParseDigest(string(diffID)); err != nil {
		return layer, err
	}
	file, err := d.files.open(name)
	if err != nil {
		return layer, err
	}
	defer file.Close()
	stored := digest.Canonical.Digester()
	plain, zipped, err := unzipped(io.TeeReader(interruptible{ctx, file}, io.MultiWriter(stored.Hash(), (*byteCount)(&layer.Size))))
	if err == nil {
		err = copyVerified(io.Discard, plain, diffID)
	}
	if layer.Digest = stored.Digest(); zipped {
		layer.MediaType = dockerLayerGzip
	}
	return layer, err
}

type byteCount int64

func (c *byteCount) Write(p []byte) (int, error) {
	*c += byteCount(len(p))
	return len(p), nil
}
