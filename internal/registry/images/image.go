// Package images moves whole images between registries, the content store and files.
//
// An [Image] is a checked tree of manifests whose blobs still lie in a [Source]:
//
//	image, err := images.Resolve(ctx, remote, "1.2", images.Selection{})
//	err = image.CopyTo(ctx, images.Stored{Store: store, Repo: repo}, "1.2")
//
// Manifests travel byte for byte, so digests do not change, and blobs stream.
package images

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/opencontainers/go-digest"
	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/acre-emulator/acre/internal/registry/content"
)

// These only keep a hostile index from filling memory.
const (
	defaultMaxChildren = 256
	maxChildBytes      = 16 * content.MaxManifestBytes
)

// ErrTooManyManifests reports an index that lists more than [Selection.MaxChildren].
var ErrTooManyManifests = errors.New("the image has too many manifests")

// Source is a repository to read from. What it lacks is content's ErrManifestUnknown or ErrBlobUnknown.
type Source interface {
	// Manifest returns the manifest with that tag or digest. Its Digest and MediaType may be empty.
	Manifest(ctx context.Context, reference string) (content.Manifest, error)
	OpenBlob(ctx context.Context, d digest.Digest) (io.ReadCloser, error)
}

// Selection says how much of an index to take. The zero value takes all of it.
type Selection struct {
	// Platform, such as linux/arm64 or linux/arm/v7, takes that image in place of the index.
	Platform string
	// IndexOnly takes an index without the manifests it lists.
	IndexOnly bool
	// MaxChildren bounds the manifests below an index, at any depth. Zero leaves only a generous default.
	MaxChildren int
}

// Image is an image, an index or any other artifact, with all it refers to.
type Image struct {
	// Progress, unless nil, hears of each stretch of [Image.Size] that was copied or skipped, from several goroutines.
	Progress func(bytes int64)
	// DockerName, such as app:1, is the name that `docker load` gives the image in an archive. Empty leaves it none.
	DockerName string

	source Source
	// manifests has each manifest after those it lists, so the last is the root.
	manifests []manifest
	// childBytes is the size of those below the root.
	childBytes int
}

type manifest struct {
	content.Manifest
	doc *content.Document
}

func (m manifest) descriptor() oci.Descriptor {
	return oci.Descriptor{MediaType: m.MediaType, Digest: m.Digest, Size: int64(len(m.Body))}
}

// IsDigest tells a digest from a tag.
func IsDigest(reference string) bool {
	return strings.Contains(reference, ":")
}

// Resolve reads and checks the manifests of the image with that tag or digest. It reads no blob.
func Resolve(ctx context.Context, source Source, reference string, selection Selection) (*Image, error) {
	root, err := readManifest(ctx, source, reference)
	for err == nil && selection.Platform != "" && root.doc.IsIndex() {
		var child digest.Digest
		if child, err = choosePlatform(root.doc.Manifests, selection.Platform); err == nil {
			root, err = readManifest(ctx, source, string(child))
		}
	}
	if err != nil {
		return nil, err
	}
	image := &Image{source: source}
	if selection.IndexOnly {
		image.manifests = []manifest{root}
		return image, nil
	}
	if selection.MaxChildren == 0 {
		selection.MaxChildren = defaultMaxChildren
	}
	if err := image.add(ctx, root, map[digest.Digest]bool{}, selection.MaxChildren); err != nil {
		return nil, err
	}
	return image, nil
}

func (i *Image) add(ctx context.Context, parent manifest, seen map[digest.Digest]bool, limit int) error {
	for _, listed := range parent.doc.Manifests {
		if seen[listed.Digest] || parent.doc.IsBlob(listed) {
			continue
		}
		if seen[listed.Digest] = true; len(seen) > limit {
			return fmt.Errorf("%w: its index may list at most %d", ErrTooManyManifests, limit)
		}
		child, err := readManifest(ctx, i.source, string(listed.Digest))
		if i.childBytes += len(child.Body); i.childBytes > maxChildBytes {
			return fmt.Errorf("%w: together they may have at most %d MiB", ErrTooManyManifests, maxChildBytes>>20)
		}
		if err == nil {
			err = i.add(ctx, child, seen, limit)
		}
		if err != nil {
			return err
		}
	}
	i.manifests = append(i.manifests, parent)
	return nil
}

func readManifest(ctx context.Context, source Source, reference string) (manifest, error) {
	var want digest.Digest
	if IsDigest(reference) {
		var err error
		if want, err = content.ParseDigest(reference); err != nil {
			return manifest{}, err
		}
	}
	read, err := source.Manifest(ctx, reference)
	if err != nil {
		return manifest{}, err
	}
	if want != "" {
		if read.Digest = want; want.Algorithm().FromBytes(read.Body) != want {
			return manifest{}, fmt.Errorf("manifest %s: %w", want, ErrDamaged)
		}
	}
	m, err := parseManifest(read)
	if err != nil {
		return m, fmt.Errorf("manifest %s: %w", reference, err)
	}
	return m, nil
}

func parseManifest(m content.Manifest) (manifest, error) {
	doc, err := m.Document()
	if err != nil {
		return manifest{}, err
	}
	if m.MediaType = doc.MediaType; m.Digest == "" {
		m.Digest = digest.FromBytes(m.Body)
	}
	return manifest{Manifest: m, doc: doc}, nil
}

func choosePlatform(listed []oci.Descriptor, want string) (digest.Digest, error) {
	var offered []string
	for _, child := range listed {
		if child.Platform == nil {
			continue
		}
		base := child.Platform.OS + "/" + child.Platform.Architecture
		full := strings.TrimSuffix(base+"/"+child.Platform.Variant, "/")
		if want == base || want == full {
			return child.Digest, nil
		}
		offered = append(offered, full)
	}
	return "", fmt.Errorf("the index has no image for %s, only for %q", want, offered)
}

func (i *Image) root() manifest {
	return i.manifests[len(i.manifests)-1]
}

// Digest returns the digest of the topmost manifest.
func (i *Image) Digest() digest.Digest {
	return i.root().Digest
}

// IsIndex reports whether the topmost manifest lists others.
func (i *Image) IsIndex() bool {
	return i.root().doc.IsIndex()
}

// Size returns the bytes in the image's blobs.
func (i *Image) Size() (size int64) {
	for _, blob := range i.blobs() {
		size += blob.Size
	}
	return size
}

// From returns the same image with its blobs read from another source.
func (i *Image) From(source Source) *Image {
	return &Image{Progress: i.Progress, DockerName: i.DockerName, source: source, manifests: i.manifests}
}

// blobs returns each config and layer once, but no layer that clients fetch from its own URLs.
func (i *Image) blobs() []oci.Descriptor {
	var blobs []oci.Descriptor
	for _, m := range i.manifests {
		blobs = append(blobs, slices.DeleteFunc(m.doc.Parts(), func(part oci.Descriptor) bool { return !m.doc.IsBlob(part) })...)
	}
	seen := map[digest.Digest]bool{}
	return slices.DeleteFunc(blobs, func(blob oci.Descriptor) bool {
		if seen[blob.Digest] || content.IsForeign(blob) {
			return true
		}
		seen[blob.Digest] = true
		return false
	})
}
