package dataplane

import (
	"sync"
	"time"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/registry/content"
)

// The JSON of /acr/v1. Fields are in the order in which ACR writes them.

// imageName starts every reply about a repository.
type imageName struct {
	Registry  string `json:"registry"`
	ImageName string `json:"imageName"`
}

func (r *request) imageName() imageName {
	return imageName{Registry: r.loginServer(), ImageName: r.repository}
}

type times struct {
	CreatedTime    wire.TimeZ `json:"createdTime"`
	LastUpdateTime wire.TimeZ `json:"lastUpdateTime"`
}

func newTimes(created, updated time.Time) times {
	return times{wire.TimeZ{Time: created}, wire.TimeZ{Time: updated}}
}

type changeableAttributes struct {
	DeleteEnabled     bool                    `json:"deleteEnabled"`
	WriteEnabled      bool                    `json:"writeEnabled"`
	ReadEnabled       bool                    `json:"readEnabled"`
	ListEnabled       bool                    `json:"listEnabled"`
	QuarantineDetails string                  `json:"quarantineDetails,omitempty"`
	QuarantineState   content.QuarantineState `json:"quarantineState,omitempty"`
}

func attributesOf(locks content.Locks) changeableAttributes {
	return changeableAttributes{
		DeleteEnabled: !locks.Has(content.DeleteLock), WriteEnabled: !locks.Has(content.WriteLock),
		ReadEnabled: !locks.Has(content.ReadLock), ListEnabled: !locks.Has(content.ListLock),
	}
}

type repositoryJSON struct {
	imageName
	times
	ManifestCount int64                `json:"manifestCount"`
	TagCount      int64                `json:"tagCount"`
	Attributes    changeableAttributes `json:"changeableAttributes"`
}

type tagJSON struct {
	Name   string        `json:"name"`
	Digest digest.Digest `json:"digest"`
	times
	Signed     bool                 `json:"signed"`
	Attributes changeableAttributes `json:"changeableAttributes"`
}

func newTagJSON(tag content.TagInfo) tagJSON {
	return tagJSON{Name: tag.Name, Digest: tag.Digest, times: newTimes(tag.Created, tag.Updated), Attributes: attributesOf(tag.Locks)}
}

type manifestJSON struct {
	Digest    digest.Digest `json:"digest"`
	ImageSize int64         `json:"imageSize"`
	times
	platformJSON
	MediaType       string               `json:"mediaType"`
	ConfigMediaType string               `json:"configMediaType,omitempty"`
	Tags            []string             `json:"tags,omitempty"`
	Attributes      changeableAttributes `json:"changeableAttributes"`
	References      []referenceJSON      `json:"references,omitempty"`
	DeletedAt       wire.TimeZ           `json:"deletedAt,omitzero"`
}

type platformJSON struct {
	Architecture string `json:"architecture,omitempty"`
	OS           string `json:"os,omitempty"`
}

type referenceJSON struct {
	Digest digest.Digest `json:"digest"`
	platformJSON
}

func newManifestJSON(m content.ManifestInfo) manifestJSON {
	manifest := manifestJSON{
		Digest: m.Digest, ImageSize: m.ImageSize, times: newTimes(m.Created, m.Updated), platformJSON: platformJSON{m.Architecture, m.OS},
		MediaType: m.MediaType, ConfigMediaType: m.ConfigMediaType, Tags: m.Tags, Attributes: attributesOf(m.Locks), DeletedAt: wire.TimeZ{Time: m.Deleted},
	}
	manifest.Attributes.QuarantineState, manifest.Attributes.QuarantineDetails = m.Quarantine, m.QuarantineDetails
	for _, child := range m.Children {
		reference := referenceJSON{Digest: child.Digest}
		if child.Platform != nil {
			reference.platformJSON = platformJSON{child.Platform.Architecture, child.Platform.OS}
		}
		manifest.References = append(manifest.References, reference)
	}
	return manifest
}

// attributePatch is the body of a PATCH. What it leaves out stays as it is.
type attributePatch struct {
	DeleteEnabled     *bool                   `json:"deleteEnabled"`
	WriteEnabled      *bool                   `json:"writeEnabled"`
	ReadEnabled       *bool                   `json:"readEnabled"`
	ListEnabled       *bool                   `json:"listEnabled"`
	QuarantineDetails *string                 `json:"quarantineDetails"`
	QuarantineState   content.QuarantineState `json:"quarantineState"`
}

// attributePatch reads the body, once: authorization may depend on it too.
func (r *request) attributePatch() (attributePatch, error) {
	if r.attributes == nil {
		r.attributes = sync.OnceValues(func() (patch attributePatch, err error) {
			err = readOptionalJSON(r, &patch)
			return patch, err
		})
	}
	return r.attributes()
}

func readOptionalJSON(r *request, target any) error {
	if r.ContentLength == 0 {
		return nil
	}
	if err := wire.ReadJSON(r.Request, target); err != nil {
		return badBody(err)
	}
	return nil
}

func (p attributePatch) locks() (change content.LockChange) {
	for lock, enabled := range map[content.Locks]*bool{
		content.DeleteLock: p.DeleteEnabled, content.WriteLock: p.WriteEnabled, content.ReadLock: p.ReadEnabled, content.ListLock: p.ListEnabled,
	} {
		switch {
		case enabled == nil:
		case *enabled:
			change.Clear |= lock
		default:
			change.Set |= lock
		}
	}
	return change
}
