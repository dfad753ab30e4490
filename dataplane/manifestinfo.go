package dataplane

import (
	"context"
	"net/http"

	"github.com/acre-emulator/acre/internal/registry/content"
)

func (s *server) listManifests(w http.ResponseWriter, r *request) error {
	return writeManifests(w, r, s.Content.Manifests)
}

func writeManifests(w http.ResponseWriter, r *request, list func(context.Context, content.Repo, content.Page) (content.List[content.ManifestInfo], error)) error {
	manifests, err := readPage(w, r, newManifestJSON, func(page content.Page) (content.List[content.ManifestInfo], error) {
		return list(r.Context(), r.repo(), page)
	})
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, struct {
		imageName
		Manifests []manifestJSON `json:"manifests"`
	}{r.imageName(), manifests})
}

func (s *server) getManifestInfo(w http.ResponseWriter, r *request) error {
	manifest, err := s.Content.ManifestInfo(r.Context(), r.repo(), r.digest)
	if err != nil {
		return err
	}
	return writeManifestInfo(w, r, manifest)
}

func (s *server) updateManifest(w http.ResponseWriter, r *request) error {
	patch, err := r.attributePatch()
	if err != nil {
		return err
	}
	manifest, err := s.Content.UpdateManifest(r.changeContext(), r.repo(), r.digest,
		content.ManifestUpdate{Locks: patch.locks(), Quarantine: patch.QuarantineState, QuarantineDetails: patch.QuarantineDetails})
	if err != nil {
		return err
	}
	return writeManifestInfo(w, r, manifest)
}

func writeManifestInfo(w http.ResponseWriter, r *request, manifest content.ManifestInfo) error {
	return writeJSON(w, http.StatusOK, struct {
		imageName
		Manifest manifestJSON `json:"manifest"`
	}{r.imageName(), newManifestJSON(manifest)})
}
