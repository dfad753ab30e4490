// Package azureblob keeps blobs in an Azure Blob Storage container, where any number of processes can share them.
//
// Each object is an append blob. The service itself refuses a block that would land at another
// offset than its writer expects, so replicas need no lock. Sealing is a copy within the service.
package azureblob

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/bloberror"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/container"

	"github.com/acre-emulator/acre/internal/store/blobs"
)

const (
	retryDelay         = 200 * time.Millisecond
	maxIdleConnections = 64
)

// Store is the [blobs.Store] in one container. None of its errors holds the key or the signature.
type Store struct {
	container *container.Client
	http      *http.Client
	buffers   sync.Pool
}

// New returns the store in the container at address, with no request sent.
// Unless there is an account key, the address must end in a shared access signature.
func New(address, accountKey string) (*Store, error) {
	return newStore(address, accountKey, defaultPatience)
}

func newStore(address, accountKey string, patience time.Duration) (*Store, error) {
	account, err := accountOf(address, accountKey != "")
	if err != nil {
		return nil, err
	}
	s := &Store{http: &http.Client{Transport: newTransport(patience)}, buffers: sync.Pool{New: newBlockBuffer}}
	options := &container.ClientOptions{ClientOptions: azcore.ClientOptions{Transport: s.http, Retry: policy.RetryOptions{RetryDelay: retryDelay, MaxRetryDelay: patience}}}
	if accountKey == "" {
		s.container, err = container.NewClientWithNoCredential(address, options)
		return s, err
	}
	credential, err := container.NewSharedKeyCredential(account, accountKey)
	if err != nil {
		return nil, errors.New("the account key is not base64")
	}
	s.container, err = container.NewClientWithSharedKeyCredential(address, credential, options)
	return s, err
}

// accountOf checks a container's address. Azure names the account in the host, and Azurite in the path.
func accountOf(address string, hasKey bool) (string, error) {
	errForm := errors.New("not a container's URL, such as https://ACCOUNT.blob.core.windows.net/CONTAINER")
	parsed, err := url.Parse(address)
	if err != nil || parsed.Scheme != "https" && parsed.Scheme != "http" || parsed.Host == "" || parsed.User != nil {
		return "", errForm
	}
	path := strings.Split(strings.Trim(parsed.Path, "/"), "/")
	switch {
	case path[0] == "" || len(path) > 2:
		return "", errForm
	case parsed.Query().Has("sig") == hasKey:
		return "", errors.New("give either a shared access signature in the URL or an account key")
	case len(path) == 2:
		return path[0], nil
	}
	account, _, _ := strings.Cut(parsed.Hostname(), ".")
	return account, nil
}

// EnsureContainer checks that the credentials work, and makes the container if it is missing.
func (s *Store) EnsureContainer(ctx context.Context) error {
	// Listing is the one request about a container that its own signature allows.
	_, err := s.container.NewListBlobsFlatPager(&container.ListBlobsFlatOptions{MaxResults: new(int32(1))}).NextPage(ctx)
	if !bloberror.HasCode(err, bloberror.ContainerNotFound) {
		return translate(err)
	}
	if _, err = s.container.Create(ctx, nil); err != nil && !bloberror.HasCode(err, bloberror.ContainerAlreadyExists) {
		return fmt.Errorf("the container does not exist and cannot be made: %w", translate(err))
	}
	return nil
}

// RemoveContainer deletes the container with all that is in it, and closes the connections to the service.
func (s *Store) RemoveContainer(ctx context.Context) error {
	defer s.http.CloseIdleConnections()
	_, err := s.container.Delete(ctx, nil)
	return translate(err)
}

// Stat implements [blobs.Store].
func (s *Store) Stat(ctx context.Context, name string) (blobs.Info, error) {
	properties, err := s.container.NewBlobClient(name).GetProperties(ctx, nil)
	if err != nil {
		return blobs.Info{}, translate(err)
	}
	return describe(&name, properties.ContentLength, properties.LastModified)
}

// Remove implements [blobs.Store].
func (s *Store) Remove(ctx context.Context, name string) error {
	_, err := s.container.NewBlobClient(name).Delete(ctx, nil)
	if bloberror.HasCode(err, bloberror.BlobNotFound) {
		return nil
	}
	return translate(err)
}

// List implements [blobs.Store].
func (s *Store) List(ctx context.Context, prefix string) iter.Seq2[blobs.Info, error] {
	return func(yield func(blobs.Info, error) bool) {
		for pages := s.container.NewListBlobsFlatPager(&container.ListBlobsFlatOptions{Prefix: &prefix}); pages.More(); {
			page, err := pages.NextPage(ctx)
			if err == nil && page.Segment == nil {
				err = errNotBlobStorage
			}
			if err != nil {
				yield(blobs.Info{}, translate(err))
				return
			}
			for _, item := range page.Segment.BlobItems {
				if !yield(describe(item.Name, item.Properties.ContentLength, item.Properties.LastModified)) {
					return
				}
			}
		}
	}
}

func describe(name *string, size *int64, modified *time.Time) (blobs.Info, error) {
	if name == nil || size == nil || modified == nil {
		return blobs.Info{}, errNotBlobStorage
	}
	return blobs.Info{Name: *name, Size: *size, Modified: *modified}, nil
}
