package content

import (
	"errors"
	"fmt"

	"github.com/opencontainers/go-digest"
)

// What was asked for is not there.
var (
	ErrRepositoryUnknown = errors.New("repository not found")
	ErrTagUnknown        = errors.New("tag not found")
	ErrManifestUnknown   = errors.New("manifest not found")
	ErrBlobUnknown       = errors.New("blob not found")
	ErrUploadUnknown     = errors.New("upload not found")
)

// What was sent is wrong. These may come wrapped in a text that says how, and that a client may see.
var (
	ErrNameInvalid      = errors.New("invalid repository name")
	ErrTagInvalid       = errors.New("invalid tag")
	ErrDigestInvalid    = errors.New("invalid digest")
	ErrDigestMismatch   = errors.New("provided digest did not match uploaded content")
	ErrManifestInvalid  = errors.New("manifest invalid")
	ErrCursorInvalid    = errors.New("invalid value of last")
	ErrAttributeInvalid = errors.New("invalid attribute")
	ErrTooLarge         = errors.New("content too large")
	ErrBlobTooLarge     = fmt.Errorf("%w: a blob may have at most %d GiB", ErrTooLarge, MaxBlobBytes>>30)
	ErrUploadBroken     = errors.New("the upload broke off")
)

// What was asked for conflicts with what is there.
var (
	ErrTagExists      = errors.New("the tag already exists")
	ErrSoftDeleted    = errors.New("the manifest is soft-deleted")
	ErrTooManyUploads = fmt.Errorf("a registry may have at most %d open uploads: finish or cancel some", MaxOpenUploads)
)

// LockedError reports a call that a lock or the quarantine forbids.
type LockedError struct {
	Reason string
	// Fix is what would lift it: a command, where there is one.
	Fix string
}

func (e *LockedError) Error() string { return e.Reason }

// MissingError reports the first blobs or manifests that a pushed manifest names and its repository lacks.
type MissingError struct{ Digests []digest.Digest }

func (e *MissingError) Error() string {
	return fmt.Sprintf("the manifest refers to content that the repository lacks: %v", e.Digests)
}

// OffsetError reports a chunk that does not start where its upload ends. Nothing was appended.
type OffsetError struct {
	Size int64
	// Contended says that the chunk was in place, but met another request's. The upload may have grown past Size.
	Contended bool
}

func (e *OffsetError) Error() string {
	if e.Contended {
		return "another request is writing to this upload: once it has ended, ask for the upload's range and resume from there, or start a new upload"
	}
	return fmt.Sprintf("out of order chunk: content range should start at %d", e.Size)
}
