package transfer

import (
	"archive/tar"
	"context"
	"encoding/json"
	"errors"
	"io"
	"path"
	"slices"

	"github.com/distribution/reference"
	"github.com/opencontainers/go-digest"
	"github.com/opencontainers/image-spec/specs-go"
	oci "github.com/opencontainers/image-spec/specs-go/v1"
)

// imageNameAnnotation gives an image its name in the containerd store.
const imageNameAnnotation = "io.containerd.image.name"

func blobPath(blob digest.Digest) string {
	return path.Join(oci.ImageBlobsDir, blob.Algorithm().String(), blob.Encoded())
}

// distinct drops repeats: an image may have the same layer twice.
func distinct(layers []oci.Descriptor) []oci.Descriptor {
	var once []oci.Descriptor
	for _, layer := range layers {
		if !slices.ContainsFunc(once, func(seen oci.Descriptor) bool { return seen.Digest == layer.Digest }) {
			once = append(once, layer)
		}
	}
	return once
}

type archiveWriter struct{ *tar.Writer }

func (a archiveWriter) begin(name string, size int64) error {
	return a.WriteHeader(&tar.Header{Name: name, Size: size, Mode: 0o644})
}

func (a archiveWriter) file(name string, content []byte) error {
	if err := a.begin(name, int64(len(content))); err != nil {
		return err
	}
	_, err := a.Write(content)
	return err
}

func (a archiveWriter) json(name string, value any) error {
	content, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return a.file(name, content)
}

// writeArchive writes an image for `docker load`. What names it comes last, so that half an archive loads as nothing.
func (p *pull) writeArchive(ctx context.Context, w io.Writer, name reference.Named, image *remoteImage) error {
	archive, manifest := archiveWriter{tar.NewWriter(w)}, image.manifest().fields
	for _, layer := range distinct(manifest.Layers) {
		if err := archive.begin(blobPath(layer.Digest), layer.Size); err != nil {
			return err
		}
		if err := p.from.download(ctx, archive, layer, p.Progress); err != nil {
			return err
		}
	}
	if err := archive.file(blobPath(manifest.Config.Digest), image.configBody); err != nil {
		return err
	}
	describe := archive.describeForClassic
	if p.containerd {
		describe = archive.describeForContainerd
	}
	if err := describe(name, image); err != nil {
		return err
	}
	return archive.Close()
}

func (a archiveWriter) describeForClassic(name reference.Named, image *remoteImage) error {
	var entry struct {
		Config           string
		RepoTags, Layers []string
	}
	entry.Config = blobPath(image.manifest().fields.Config.Digest)
	if _, isTagged := name.(reference.Tagged); isTagged {
		entry.RepoTags = []string{name.String()}
	}
	for _, layer := range image.manifest().fields.Layers {
		entry.Layers = append(entry.Layers, blobPath(layer.Digest))
	}
	return a.json("manifest.json", []any{entry})
}

func (a archiveWriter) describeForContainerd(name reference.Named, image *remoteImage) error {
	for _, doc := range image.documents {
		if err := a.file(blobPath(doc.Digest), doc.body); err != nil {
			return err
		}
	}
	root := image.root().Descriptor
	root.Annotations = map[string]string{imageNameAnnotation: name.String()}
	if err := a.json(oci.ImageLayoutFile, oci.ImageLayout{Version: oci.ImageLayoutVersion}); err != nil {
		return err
	}
	return a.json(oci.ImageIndexFile, oci.Index{
		Versioned: specs.Versioned{SchemaVersion: 2}, MediaType: oci.MediaTypeImageIndex, Manifests: []oci.Descriptor{root},
	})
}

// readSaved calls visit for each file in the engine's archive of an image, as it arrives.
func (c *Carrier) readSaved(ctx context.Context, image, platform string, visit func(name string, size int64, content io.Reader) error) error {
	saved, err := c.Engine.Save(ctx, image, platform)
	if err != nil {
		return err
	}
	defer saved.Close()
	for archive := tar.NewReader(saved); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && header.Typeflag == tar.TypeReg {
			err = visit(path.Clean(header.Name), header.Size, archive)
		}
		if err != nil {
			return err
		}
	}
}
