package images

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/distribution/reference"
	"github.com/gofrs/flock"
	"github.com/opencontainers/go-digest"
	"github.com/opencontainers/image-spec/specs-go"
	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/acre-emulator/acre/internal/base/atomicfile"
	"github.com/acre-emulator/acre/internal/registry/content"
)

const layoutMarker = `{"imageLayoutVersion":"` + oci.ImageLayoutVersion + `"}`

// Save writes the image as an OCI layout in which it has that name. A location that ends in .tar, .tar.gz
// or .tgz becomes an archive, replaced whole. Any other is a folder: new, empty, or a layout to add to.
func (i *Image) Save(ctx context.Context, location, name string) error {
	lower := strings.ToLower(location)
	zipped := strings.HasSuffix(lower, ".tar.gz") || strings.HasSuffix(lower, ".tgz")
	if !zipped && !strings.HasSuffix(lower, ".tar") {
		if err := prepareLayout(location); err != nil {
			return err
		}
		return i.CopyTo(ctx, layoutFolder(location), name)
	}
	if err := os.MkdirAll(filepath.Dir(location), 0o755); err != nil {
		return err
	}
	return atomicfile.Stream(location, 0o644, func(w io.Writer) error {
		if !zipped {
			return i.WriteArchive(ctx, w, name)
		}
		zipper := gzip.NewWriter(w)
		return errors.Join(i.WriteArchive(ctx, zipper, name), zipper.Close())
	})
}

// WriteArchive writes the image as a tar of an OCI layout in which it has that name, and which `docker load` takes too.
func (i *Image) WriteArchive(ctx context.Context, w io.Writer, name string) error {
	archive := tar.NewWriter(w)
	add := func(path string, size int64, data io.Reader, d digest.Digest) error {
		if err := archive.WriteHeader(&tar.Header{Name: path, Size: size, Mode: 0o644}); err != nil {
			return err
		}
		return copyVerified(archive, data, d)
	}
	addBytes := func(path string, data []byte) error {
		return add(path, int64(len(data)), bytes.NewReader(data), digest.FromBytes(data))
	}
	for _, blob := range i.blobs() {
		err := i.readBlob(ctx, blob, func(data io.Reader) error { return add(blobPath(blob.Digest), blob.Size, data, blob.Digest) })
		if err != nil {
			return fmt.Errorf("blob %s: %w", blob.Digest, err)
		}
	}
	for _, m := range i.manifests {
		if err := add(blobPath(m.Digest), int64(len(m.Body)), bytes.NewReader(m.Body), m.Digest); err != nil {
			return err
		}
	}
	// The lists come last, so that an archive that was cut short is not taken for an image.
	root := i.root().descriptor()
	if named, err := reference.ParseNormalizedNamed(i.DockerName); err == nil {
		root.Annotations = map[string]string{containerdName: named.String()}
	}
	index, indexErr := indexWith(oci.Index{}, root, name)
	forDocker, dockerErr := i.dockerManifest()
	if err := errors.Join(indexErr, dockerErr); err != nil {
		return err
	}
	err := errors.Join(addBytes(oci.ImageLayoutFile, []byte(layoutMarker)), addBytes(oci.ImageIndexFile, index))
	if err == nil && forDocker != nil {
		err = addBytes(dockerManifestFile, forDocker)
	}
	return errors.Join(err, archive.Close())
}

// indexWith returns a layout's index.json with the name moved to that manifest.
func indexWith(index oci.Index, named oci.Descriptor, name string) ([]byte, error) {
	index.Versioned, index.MediaType = specs.Versioned{SchemaVersion: 2}, oci.MediaTypeImageIndex
	annotations := map[string]string{oci.AnnotationRefName: name}
	maps.Copy(annotations, named.Annotations)
	named.Annotations = annotations
	index.Manifests = slices.DeleteFunc(index.Manifests, func(listed oci.Descriptor) bool { return listed.Annotations[oci.AnnotationRefName] == name })
	index.Manifests = append(index.Manifests, named)
	return json.Marshal(index)
}

// prepareLayout makes a folder a layout, unless it holds anything else.
func prepareLayout(location string) error {
	if err := os.MkdirAll(location, 0o755); err != nil {
		return err
	}
	entries, err := os.ReadDir(location)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return entry.Name() == oci.ImageLayoutFile }) {
		return nil
	}
	// Hidden files do not count: another save may be writing the marker under such a name just now.
	if slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return !strings.HasPrefix(entry.Name(), ".") }) {
		return fmt.Errorf("%s is neither empty nor an OCI layout: name a new folder", location)
	}
	return atomicfile.Write(filepath.Join(location, oci.ImageLayoutFile), []byte(layoutMarker), 0o644)
}

// layoutFolder is an OCI layout as a [Target]. Several processes may add to one at once.
type layoutFolder string

func (l layoutFolder) path(name string) string {
	return filepath.Join(string(l), filepath.FromSlash(name))
}

func (l layoutFolder) HasBlob(_ context.Context, d digest.Digest) (bool, error) {
	file, err := os.Open(l.path(blobPath(d)))
	if err != nil {
		return false, nil // writing it will tell whether anything is wrong
	}
	defer file.Close()
	return copyVerified(io.Discard, file, d) == nil, nil
}

func (l layoutFolder) PutBlob(_ context.Context, blob oci.Descriptor, data io.Reader) error {
	path := l.path(blobPath(blob.Digest))
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return atomicfile.Stream(path, 0o644, func(w io.Writer) error { return copyVerified(w, data, blob.Digest) })
}

func (l layoutFolder) PutManifest(ctx context.Context, m content.Manifest, name string) error {
	descriptor := manifest{Manifest: m}.descriptor()
	if err := l.PutBlob(ctx, descriptor, bytes.NewReader(m.Body)); err != nil || name == "" {
		return err
	}
	lock := flock.New(l.path(".index.lock"))
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	var index oci.Index
	old, err := os.ReadFile(l.path(oci.ImageIndexFile))
	if err == nil {
		err = json.Unmarshal(old, &index)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("read %s: %w", l.path(oci.ImageIndexFile), err)
	}
	updated, err := indexWith(index, descriptor, name)
	if err != nil {
		return err
	}
	return atomicfile.Write(l.path(oci.ImageIndexFile), updated, 0o644)
}
