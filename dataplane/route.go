package dataplane

import (
	"errors"
	"net/http"
	"strings"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/registry/content"
)

// endpoint is a shape of path.
type endpoint int

const (
	noEndpoint endpoint = iota

	exchangeEndpoint // /oauth2/exchange
	tokenEndpoint    // /oauth2/token
	keysEndpoint     // /.well-known/jwks.json
	storageEndpoint  // where a blob redirect leads

	pingEndpoint      // /v2/
	catalogEndpoint   // /v2/_catalog and /acr/v1/_catalog
	tagNamesEndpoint  // /v2/R/tags/list
	manifestEndpoint  // /v2/R/manifests/T or D
	referrersEndpoint // /v2/R/referrers/D
	blobEndpoint      // /v2/R/blobs/D
	uploadsEndpoint   // /v2/R/blobs/uploads/
	uploadEndpoint    // /v2/R/blobs/uploads/ID

	repositoryEndpoint   // /acr/v1/R
	tagsEndpoint         // /acr/v1/R/_tags
	tagEndpoint          // /acr/v1/R/_tags/T
	manifestsEndpoint    // /acr/v1/R/_manifests
	manifestInfoEndpoint // /acr/v1/R/_manifests/D

	deletedCatalogEndpoint   // /acr/v1/_deleted/_catalog
	deletedTagsEndpoint      // /acr/v1/_deleted/R/_tags
	deletedManifestsEndpoint // /acr/v1/_deleted/R/_manifests
	deletedManifestEndpoint  // /acr/v1/_deleted/R/_manifests/D
)

// errNoRoute is a path that means nothing, which includes one with a malformed name, tag or digest.
var errNoRoute = errors.New("404 page not found")

// route is a request's method and path, parsed and checked.
type route struct {
	operation  *operation
	endpoint   endpoint
	repository string
	tag        string
	digest     digest.Digest
	upload     string
}

func parseRoute(method, path string) (route, error) {
	r := parsePath(path)
	if r.endpoint == noEndpoint {
		return route{}, unrouted(path)
	}
	if r.digest != "" {
		if _, err := content.ParseDigest(string(r.digest)); err != nil {
			// The OCI conformance suite wants 400 for a push to any malformed digest.
			if method == http.MethodPut || resemblesDigest(string(r.digest)) {
				return route{}, err
			}
			return route{}, errNoRoute
		}
	}
	var err error
	r.operation, err = findOperation(r.endpoint, method)
	return r, err
}

// resemblesDigest reports whether ACR's router would take text for a digest.
func resemblesDigest(text string) bool {
	algorithm, hex, _ := strings.Cut(text, ":")
	return algorithm != "" && len(hex) >= 32 && strings.Trim(hex, "0123456789abcdefABCDEF") == ""
}

// parsePath checks every part of a path but its digest.
func parsePath(path string) route {
	switch path {
	case "/v2/", "/v2":
		return route{endpoint: pingEndpoint}
	case "/v2/_catalog", "/acr/v1/_catalog":
		return route{endpoint: catalogEndpoint}
	case "/acr/v1/_deleted/_catalog":
		return route{endpoint: deletedCatalogEndpoint}
	case "/oauth2/exchange":
		return route{endpoint: exchangeEndpoint}
	case "/oauth2/token":
		return route{endpoint: tokenEndpoint}
	case "/.well-known/jwks.json":
		return route{endpoint: keysEndpoint}
	}
	var r route
	if rest, ok := strings.CutPrefix(path, "/v2/"); ok {
		r = parseDistributionPath(rest)
	} else if rest, ok := strings.CutPrefix(path, "/acr/v1/_deleted/"); ok {
		r = parseDeletedPath(rest)
	} else if rest, ok := strings.CutPrefix(path, "/acr/v1/"); ok {
		r = parseAttributesPath(rest)
	} else {
		return parseStoragePath(path)
	}
	if !content.ValidName(r.repository) {
		return route{}
	}
	return r
}

// parseDistributionPath reads from the right, because a name may have segments such as "blobs".
func parseDistributionPath(path string) route {
	path, last := cutLast(path)
	name, kind := cutLast(path)
	isDigest := strings.Contains(last, ":")
	switch {
	case kind == "manifests" && isDigest:
		return route{endpoint: manifestEndpoint, repository: name, digest: digest.Digest(last)}
	case kind == "manifests" && content.ValidTag(last):
		return route{endpoint: manifestEndpoint, repository: name, tag: last}
	case kind == "blobs" && isDigest:
		return route{endpoint: blobEndpoint, repository: name, digest: digest.Digest(last)}
	case kind == "referrers" && isDigest:
		return route{endpoint: referrersEndpoint, repository: name, digest: digest.Digest(last)}
	case kind == "tags" && last == "list":
		return route{endpoint: tagNamesEndpoint, repository: name}
	case kind == "blobs" && last == "uploads":
		return route{endpoint: uploadsEndpoint, repository: name}
	}
	name, parent := cutLast(name)
	switch {
	case parent != "blobs" || kind != "uploads":
		return route{}
	case last == "":
		return route{endpoint: uploadsEndpoint, repository: name}
	}
	return route{endpoint: uploadEndpoint, repository: name, upload: last}
}

// parseAttributesPath can read from the left, because no segment of a name starts with an underscore.
func parseAttributesPath(path string) route {
	name, rest, found := strings.Cut(path, "/_")
	kind, item, hasItem := strings.Cut(rest, "/")
	switch {
	case !found:
		return route{endpoint: repositoryEndpoint, repository: name}
	case kind == "tags" && !hasItem:
		return route{endpoint: tagsEndpoint, repository: name}
	case kind == "tags" && content.ValidTag(item):
		return route{endpoint: tagEndpoint, repository: name, tag: item}
	case kind == "manifests" && !hasItem:
		return route{endpoint: manifestsEndpoint, repository: name}
	case kind == "manifests" && strings.Contains(item, ":"):
		return route{endpoint: manifestInfoEndpoint, repository: name, digest: digest.Digest(item)}
	}
	return route{}
}

func parseDeletedPath(path string) route {
	r := parseAttributesPath(path)
	switch r.endpoint {
	case tagsEndpoint:
		r.endpoint = deletedTagsEndpoint
	case manifestsEndpoint:
		r.endpoint = deletedManifestsEndpoint
	case manifestInfoEndpoint:
		r.endpoint = deletedManifestEndpoint
	default:
		return route{}
	}
	return r
}

func cutLast(path string) (rest, last string) {
	slash := strings.LastIndexByte(path, '/')
	return path[:max(slash, 0)], path[slash+1:]
}
