package contenttest

import (
	"encoding/json"
	"fmt"

	"github.com/opencontainers/go-digest"
	"github.com/opencontainers/image-spec/specs-go"
	oci "github.com/opencontainers/image-spec/specs-go/v1"
)

// Image is a manifest of any kind, with the blobs that it names.
type Image struct {
	oci.Descriptor
	Body  []byte
	Blobs [][]byte
}

// NewImage returns a linux/amd64 image whose layers hold those texts.
func NewImage(layers ...string) Image {
	return Edited(func(*oci.Manifest) {}, layers...)
}

// NewReferrer returns an artifact of a type that refers to subject.
func NewReferrer(subject Image, artifactType string) Image {
	return Edited(func(m *oci.Manifest) {
		m.Subject, m.ArtifactType, m.Annotations = &subject.Descriptor, artifactType, map[string]string{"kind": artifactType}
	}, artifactType)
}

// Edited is [NewImage] with a change to its manifest.
func Edited(edit func(*oci.Manifest), layers ...string) Image {
	config := fmt.Appendf(nil, `{"architecture":"amd64","os":"linux","author":%q}`, digest.FromString(fmt.Sprint(layers)))
	manifest := oci.Manifest{
		Versioned: specs.Versioned{SchemaVersion: 2}, MediaType: oci.MediaTypeImageManifest,
		Config: describe(oci.MediaTypeImageConfig, config), Layers: []oci.Descriptor{},
	}
	blobs := [][]byte{config}
	for _, layer := range layers {
		manifest.Layers = append(manifest.Layers, describe(oci.MediaTypeImageLayer, []byte(layer)))
		blobs = append(blobs, []byte(layer))
	}
	edit(&manifest)
	return encode(manifest.MediaType, manifest, blobs)
}

// NewIndex returns an index of a media type. Its children are for linux/amd64, and then linux/arm64.
func NewIndex(mediaType string, children ...Image) Image {
	index := oci.Index{Versioned: specs.Versioned{SchemaVersion: 2}, MediaType: mediaType}
	architecture := "amd64"
	for _, child := range children {
		child.Platform, architecture = &oci.Platform{OS: "linux", Architecture: architecture}, "arm64"
		index.Manifests = append(index.Manifests, child.Descriptor)
	}
	return encode(mediaType, index, nil)
}

func encode(mediaType string, document any, blobs [][]byte) Image {
	body, err := json.Marshal(document)
	if err != nil {
		panic(err)
	}
	return Image{Descriptor: describe(mediaType, body), Body: body, Blobs: blobs}
}

func describe(mediaType string, data []byte) oci.Descriptor {
	return oci.Descriptor{MediaType: mediaType, Digest: digest.FromBytes(data), Size: int64(len(data))}
}
