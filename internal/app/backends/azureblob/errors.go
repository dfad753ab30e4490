package azureblob

import (
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/runtime"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/bloberror"

	"github.com/acre-emulator/acre/internal/store/blobs"
)

var errNotBlobStorage = errors.New("the server does not answer as Azure Blob Storage does")

// translate turns the SDK's error into one of package blobs, or else into one line.
// The SDK's own text can quote the URL and the service's answer, and with them the signature.
func translate(err error) error {
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return fmt.Errorf("reach the blob store: %w", failure.Err)
	}
	refusal, ok := errors.AsType[*azcore.ResponseError](err)
	switch {
	case !ok:
		return err
	// A missing container is not among these: that is an outage, and says nothing about any blob.
	case bloberror.HasCode(err, bloberror.BlobNotFound),
		bloberror.HasCode(err, bloberror.CannotVerifyCopySource) && refusal.StatusCode == http.StatusNotFound:
		return blobs.ErrNotFound
	case refusal.StatusCode == http.StatusPreconditionFailed:
		return blobs.ErrConflict
	case bloberror.HasCode(err, bloberror.BlockCountExceedsLimit):
		return blobs.ErrTooManyBlocks
	}
	return fmt.Errorf("the blob store answered %d %s%s", refusal.StatusCode, refusal.ErrorCode, explanation(refusal.RawResponse))
}

// explanation returns a colon and the first line of the service's message, unless that may quote a signature.
func explanation(response *http.Response) string {
	var answer struct{ Message string }
	if body, err := runtime.Payload(response); err != nil || xml.Unmarshal(body, &answer) != nil {
		return ""
	}
	line, _, _ := strings.Cut(strings.TrimSpace(answer.Message), "\n")
	if line == "" || strings.Contains(line, "sig=") || strings.Contains(line, "sig%") {
		return ""
	}
	return fmt.Sprintf(": %.600q", line)
}
