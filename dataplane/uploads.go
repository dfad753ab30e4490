package dataplane

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/registry/content"
)

func (s *server) startUpload(w http.ResponseWriter, r *request) (err error) {
	if err := checkChunkLength(r); err != nil {
		return err
	}
	if err := s.checkPush(r); err != nil {
		return err
	}
	// Made now, while there is room to write: the first pull may find the disk full.
	if _, err := s.signingKey(r.Context()); err != nil {
		return err
	}
	query := r.URL.Query()
	if d := digest.Digest(query.Get("mount")); d != "" {
		if err := s.mount(w, r, d); !errors.Is(err, content.ErrBlobUnknown) {
			return err
		}
	} else if d := digest.Digest(query.Get("digest")); d != "" {
		if err := s.Content.PutBlob(r.Context(), r.repo(), d, r.Body); err != nil {
			return err
		}
		writeCreated(w, r, "blobs", d)
		return nil
	}
	if r.upload, err = s.Content.BeginUpload(r.Context(), r.repo()); err != nil {
		return err
	}
	setUploadHeaders(w.Header(), r, 0)
	w.WriteHeader(http.StatusAccepted)
	return nil
}

// mount returns content.ErrBlobUnknown whenever the client should upload the blob instead.
// So a caller that may not pull from the source learns nothing about it.
func (s *server) mount(w http.ResponseWriter, r *request, d digest.Digest) error {
	from, ok := mountSource(r)
	if _, err := content.ParseDigest(string(d)); err != nil || !ok || !r.access.Allows(identity.RepositoryScope(from, identity.ActionPull)) {
		return content.ErrBlobUnknown
	}
	if err := s.Content.MountBlob(r.Context(), r.repo(), content.Repo{Registry: r.registry, Name: from}, d); err != nil {
		return err
	}
	writeCreated(w, r, "blobs", d)
	return nil
}

func (s *server) getUpload(w http.ResponseWriter, r *request) error {
	size, err := s.Content.UploadSize(r.Context(), r.repo(), r.upload)
	if err != nil {
		return err
	}
	setUploadHeaders(w.Header(), r, size)
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func (s *server) appendUpload(w http.ResponseWriter, r *request) error {
	chunk, err := readChunk(r)
	if err != nil {
		return err
	}
	streamed := chunk.Offset == content.AnyOffset
	if streamed {
		// A client that sends a broken stream again from its start must not get it doubled.
		chunk.Offset = parseState(r.URL.Query().Get("_state"))
	}
	size, err := s.Content.AppendUpload(r.Context(), r.repo(), r.upload, chunk)
	if _, stale := errors.AsType[*content.OffsetError](err); stale && streamed {
		return content.ErrUploadBroken
	} else if err != nil {
		return chunkError(w, r, err)
	}
	setUploadHeaders(w.Header(), r, size)
	w.WriteHeader(http.StatusAccepted)
	return nil
}

func (s *server) finishUpload(w http.ResponseWriter, r *request) error {
	chunk, err := readChunk(r)
	if err != nil {
		return err
	}
	if r.Body == http.NoBody {
		chunk.Data = nil
	}
	d := digest.Digest(r.URL.Query().Get("digest"))
	if err := s.Content.FinishUpload(r.Context(), r.repo(), r.upload, chunk, d); err != nil {
		return chunkError(w, r, err)
	}
	writeCreated(w, r, "blobs", d)
	return nil
}

func (s *server) cancelUpload(w http.ResponseWriter, r *request) error {
	if err := s.Content.CancelUpload(r.Context(), r.repo(), r.upload); err != nil {
		return err
	}
	w.Header().Set("Docker-Upload-Uuid", r.upload)
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func setUploadHeaders(header http.Header, r *request, size int64) {
	header.Set("Location", "/v2/"+r.repository+"/blobs/uploads/"+r.upload+"?_nouploadcache=false&_state="+formatState(size))
	header.Set("Docker-Upload-Uuid", r.upload)
	// The protocol cannot say "no bytes": an empty upload is 0-0, like one of a single byte.
	header.Set("Range", "0-"+strconv.FormatInt(max(size-1, 0), 10))
}

// formatState returns a location's _state: how long the upload was when the location was given out.
func formatState(size int64) string {
	return base64.RawURLEncoding.EncodeToString(strconv.AppendInt(nil, size, 10))
}

func parseState(state string) (offset int64) {
	text, _ := base64.RawURLEncoding.DecodeString(state) // what is not a number is refused below
	if size, err := strconv.ParseUint(string(text), 10, 63); err == nil {
		return int64(size)
	}
	return content.AnyOffset
}

func checkChunkLength(r *request) error {
	if r.ContentLength > content.MaxBlobBytes {
		return content.ErrBlobTooLarge
	}
	return nil
}

func readChunk(r *request) (content.Chunk, error) {
	chunk, header := content.Chunk{Offset: content.AnyOffset, Data: r.Body}, r.Header.Get("Content-Range")
	// No range can describe an empty body, and clients differ on what they send for one.
	if header == "" || r.ContentLength == 0 {
		return chunk, checkChunkLength(r)
	}
	first, last, ok := parseContentRange(header)
	if !ok {
		return chunk, rangeInvalid(r, "the Content-Range header format is invalid")
	}
	if r.ContentLength > 0 && r.ContentLength-1 != last-first {
		return chunk, rangeInvalid(r, fmt.Sprintf("content range does not match the content length of %d", r.ContentLength))
	}
	chunk.Offset = first
	return chunk, checkChunkLength(r)
}

// parseContentRange reads "first-last", which is not the header of that name in HTTP itself.
func parseContentRange(header string) (first, last int64, ok bool) {
	firstText, lastText, _ := strings.Cut(header, "-")
	from, firstErr := strconv.ParseUint(firstText, 10, 63)
	to, lastErr := strconv.ParseUint(lastText, 10, 63)
	return int64(from), int64(to), firstErr == nil && lastErr == nil && from <= to
}

// chunkError tells the sender of a misplaced chunk where to resume.
func chunkError(w http.ResponseWriter, r *request, err error) error {
	misplaced, ok := errors.AsType[*content.OffsetError](err)
	if !ok {
		return err
	}
	setUploadHeaders(w.Header(), r, misplaced.Size)
	return rangeInvalid(r, misplaced.Error())
}

func rangeInvalid(r *request, reason string) error {
	return newError(http.StatusRequestedRangeNotSatisfiable, "BLOB_UPLOAD_RANGE_INVALID", "blob upload range invalid").
		withDetail(struct{ Range, Reason string }{r.Header.Get("Content-Range"), reason})
}
