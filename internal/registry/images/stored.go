package images

import (
	"context"
	"errors"
	"io"

	"github.com/opencontainers/go-digest"
	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/acre-emulator/acre/internal/registry/content"
)

// Stored is a repository of the content store, as a [Source] and a [Target]. Locks and quarantine apply.
type Stored struct {
	Store *content.Store
	Repo  content.Repo
	// KeepTags and Partial are those of [content.Push].
	KeepTags, Partial bool
}

// Manifest implements [Source].
func (s Stored) Manifest(ctx context.Context, reference string) (content.Manifest, error) {
	if IsDigest(reference) {
		return s.Store.Manifest(ctx, s.Repo, content.Pull{Digest: digest.Digest(reference)})
	}
	return s.Store.Manifest(ctx, s.Repo, content.Pull{Tag: reference})
}

// Head returns the digest of the manifest with that tag or digest, whatever its locks, or content's ErrManifestUnknown.
func (s Stored) Head(ctx context.Context, reference string) (digest.Digest, error) {
	if IsDigest(reference) {
		info, err := s.Store.ManifestInfo(ctx, s.Repo, digest.Digest(reference))
		return info.Digest, err
	}
	tag, err := s.Store.Tag(ctx, s.Repo, reference)
	if errors.Is(err, content.ErrTagUnknown) {
		err = content.ErrManifestUnknown
	}
	return tag.Digest, err
}

// OpenBlob implements [Source].
func (s Stored) OpenBlob(ctx context.Context, d digest.Digest) (io.ReadCloser, error) {
	blob, err := s.Store.Blob(ctx, s.Repo, d)
	if err != nil {
		return nil, err
	}
	return s.Store.OpenBlob(ctx, blob)
}

// HasBlob implements [Target].
func (s Stored) HasBlob(ctx context.Context, d digest.Digest) (bool, error) {
	_, err := s.Store.HoldBlob(ctx, s.Repo, d)
	if errors.Is(err, content.ErrBlobUnknown) {
		return false, nil
	}
	return err == nil, err
}

// PutBlob implements [Target].
func (s Stored) PutBlob(ctx context.Context, blob oci.Descriptor, data io.Reader) error {
	err := s.Store.PutBlob(ctx, s.Repo, blob.Digest, data)
	if errors.Is(err, content.ErrDigestMismatch) {
		return ErrDamaged
	}
	return err
}

// PutManifest implements [Target]. With no tag to set, a manifest that is there is left alone, as it may be locked.
func (s Stored) PutManifest(ctx context.Context, m content.Manifest, tag string) error {
	push := content.Push{Body: m.Body, MediaType: m.MediaType, Digest: m.Digest, KeepTags: s.KeepTags, Partial: s.Partial}
	if tag != "" {
		push.Tags = []string{tag}
	} else if _, err := s.Head(ctx, string(m.Digest)); !errors.Is(err, content.ErrManifestUnknown) {
		return err
	}
	_, err := s.Store.PutManifest(ctx, s.Repo, push)
	return err
}
