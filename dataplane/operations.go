package dataplane

import (
	"net/http"
	"strings"
)

// operation is one thing that a client can ask for.
type operation struct {
	// name is what the journal and fault rules call it.
	name     string
	endpoint endpoint
	method   string
	// requires is nil for an operation that takes no credentials or checks its own.
	requires requirement
	handle   func(*server, http.ResponseWriter, *request) error
}

var operations = []operation{
	{"GetManifest", manifestEndpoint, http.MethodGet, pull, (*server).getManifest},
	{"HeadManifest", manifestEndpoint, http.MethodHead, pull, (*server).getManifest},
	{"PutManifest", manifestEndpoint, http.MethodPut, push, (*server).putManifest},
	{"DeleteManifest", manifestEndpoint, http.MethodDelete, remove, (*server).deleteManifest},
	{"ListReferrers", referrersEndpoint, http.MethodGet, pull, (*server).listReferrers},

	{"GetBlob", blobEndpoint, http.MethodGet, pull, (*server).redirectToBlob},
	{"HeadBlob", blobEndpoint, http.MethodHead, pull, (*server).headBlob},
	{"DeleteBlob", blobEndpoint, http.MethodDelete, remove, (*server).deleteBlob},
	{"DownloadBlob", storageEndpoint, http.MethodGet, nil, (*server).downloadBlob},
	{"DownloadBlob", storageEndpoint, http.MethodHead, nil, (*server).downloadBlob},

	{"StartUpload", uploadsEndpoint, http.MethodPost, pushOrMount, (*server).startUpload},
	{"GetUploadStatus", uploadEndpoint, http.MethodGet, push, (*server).getUpload},
	{"GetUploadStatus", uploadEndpoint, http.MethodHead, push, (*server).getUpload},
	{"UploadChunk", uploadEndpoint, http.MethodPatch, push, (*server).appendUpload},
	{"CompleteUpload", uploadEndpoint, http.MethodPut, push, (*server).finishUpload},
	{"CancelUpload", uploadEndpoint, http.MethodDelete, push, (*server).cancelUpload},

	{"Ping", pingEndpoint, http.MethodGet, signedIn, (*server).ping},
	{"Ping", pingEndpoint, http.MethodHead, signedIn, (*server).ping},
	{"ListRepositories", catalogEndpoint, http.MethodGet, catalog, (*server).listRepositories},
	{"ListTags", tagNamesEndpoint, http.MethodGet, readMetadata, (*server).listTagNames},

	{"GetRepositoryProperties", repositoryEndpoint, http.MethodGet, readMetadata, (*server).getRepository},
	{"UpdateRepositoryProperties", repositoryEndpoint, http.MethodPatch, writeMetadata, (*server).updateRepository},
	{"DeleteRepository", repositoryEndpoint, http.MethodDelete, remove, (*server).deleteRepository},
	{"ListTagProperties", tagsEndpoint, http.MethodGet, readMetadata, (*server).listTags},
	{"GetTagProperties", tagEndpoint, http.MethodGet, readMetadata, (*server).getTag},
	{"UpdateTagProperties", tagEndpoint, http.MethodPatch, writeMetadata, (*server).updateTag},
	{"DeleteTag", tagEndpoint, http.MethodDelete, remove, (*server).deleteTag},
	{"ListManifestProperties", manifestsEndpoint, http.MethodGet, readMetadata, (*server).listManifests},
	{"GetManifestProperties", manifestInfoEndpoint, http.MethodGet, readMetadata, (*server).getManifestInfo},
	{"UpdateManifestProperties", manifestInfoEndpoint, http.MethodPatch, writeMetadataOrVerdict, (*server).updateManifest},

	{"ListDeletedRepositories", deletedCatalogEndpoint, http.MethodGet, deletedCatalog, (*server).listDeletedRepositories},
	{"ListDeletedTags", deletedTagsEndpoint, http.MethodGet, readDeleted, (*server).listDeletedTags},
	{"ListDeletedManifests", deletedManifestsEndpoint, http.MethodGet, readDeleted, (*server).listDeletedManifests},
	{"RestoreManifest", deletedManifestEndpoint, http.MethodPost, restoreDeleted, (*server).restoreManifest},

	{"ExchangeToken", exchangeEndpoint, http.MethodPost, nil, (*server).exchange},
	{"GetToken", tokenEndpoint, http.MethodGet, nil, (*server).getToken},
	{"GetToken", tokenEndpoint, http.MethodPost, nil, (*server).postToken},
	{"GetKeys", keysEndpoint, http.MethodGet, nil, (*server).getKeys},
}

func findOperation(at endpoint, method string) (*operation, error) {
	var allowed []string
	for i := range operations {
		switch op := &operations[i]; {
		case op.endpoint != at:
		case op.method == method:
			return op, nil
		default:
			allowed = append(allowed, op.method)
		}
	}
	if at == exchangeEndpoint || at == tokenEndpoint {
		return nil, errNoRoute
	}
	return nil, newError(http.StatusMethodNotAllowed, "UNSUPPORTED", "The operation is unsupported.").withHeader("Allow", strings.Join(allowed, ", "))
}
