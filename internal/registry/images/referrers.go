package images

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"

	"github.com/opencontainers/go-digest"
	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/acre-emulator/acre/internal/registry/content"
)

// maxReferrerPages keeps an endless list from filling memory.
const maxReferrerPages = 10

var (
	errTooManyReferrers = fmt.Errorf("the list of referrers has more than %d pages", maxReferrerPages)
	nextQuery           = regexp.MustCompile(`<[^>?]*\?([^>]*)>\s*;\s*rel="?next`)
)

// Referrers lists the manifests that refer to a subject. A registry without the API has none.
func (r *Remote) Referrers(ctx context.Context, subject digest.Digest) (all []oci.Descriptor, err error) {
	query := ""
	for range maxReferrerPages {
		request := r.request(ctx, http.MethodGet, "referrers", string(subject))
		request.URL.RawQuery = query
		response, err := r.do(request, http.StatusOK, content.ErrManifestUnknown)
		if errors.Is(err, content.ErrManifestUnknown) {
			return all, nil
		} else if err != nil {
			return nil, err
		}
		body, err := readManifestBytes(response.Body)
		_ = response.Body.Close()
		if err != nil {
			return nil, err
		}
		index, err := content.ParseDocument(oci.MediaTypeImageIndex, body)
		if err != nil {
			return nil, err
		}
		all = append(all, index.Manifests...)
		// Only the link's query is taken, so that it cannot lead to another host.
		next := nextQuery.FindStringSubmatch(response.Header.Get("Link"))
		if next == nil {
			return all, nil
		}
		query = next[1]
	}
	return nil, errTooManyReferrers
}

// Referrers lists the manifests that refer to a subject.
func (s Stored) Referrers(ctx context.Context, subject digest.Digest) (all []oci.Descriptor, err error) {
	page := content.Page{Size: 1000}
	for range maxReferrerPages {
		list, err := s.Store.Referrers(ctx, s.Repo, subject, "", page)
		for _, m := range list.Items {
			all = append(all, m.Descriptor())
		}
		if page.Last = list.Next; err != nil || list.Next == "" {
			return all, err
		}
	}
	return nil, errTooManyReferrers
}
