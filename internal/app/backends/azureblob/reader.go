package azureblob

import (
	"context"
	"errors"
	"io"

	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/blob"
)

// Open implements [blobs.Store]. Reading an object from start to end takes one request.
func (s *Store) Open(ctx context.Context, name string) (io.ReadSeekCloser, error) {
	r := &reader{ctx: ctx, blob: s.container.NewBlobClient(name)}
	var err error
	if r.size, err = r.download(); err != nil {
		return nil, err
	}
	return r, nil
}

// reader seeks on paper only, because http.ServeContent goes to the end and back just to learn the size.
type reader struct {
	ctx            context.Context
	blob           *blob.Client
	size, position int64

	body io.ReadCloser
	// bodyPosition is the offset of body's next byte.
	bodyPosition int64
}

// download replaces the body with one that starts at the position, and returns its length.
func (r *reader) download() (int64, error) {
	response, err := r.blob.DownloadStream(r.ctx, &blob.DownloadStreamOptions{Range: blob.HTTPRange{Offset: r.position}})
	if err != nil {
		return 0, translate(err)
	}
	if response.ContentLength == nil {
		return 0, errors.Join(errNotBlobStorage, response.Body.Close())
	}
	if r.body != nil {
		_ = r.body.Close() // its bytes are no longer wanted
	}
	r.body, r.bodyPosition = response.NewRetryReader(r.ctx, nil), r.position
	return *response.ContentLength, nil
}

func (r *reader) Read(p []byte) (int, error) {
	if r.position >= r.size {
		return 0, io.EOF
	}
	if r.position != r.bodyPosition {
		if _, err := r.download(); err != nil {
			return 0, err
		}
	}
	n, err := r.body.Read(p)
	r.position += int64(n)
	r.bodyPosition = r.position
	return n, translate(err)
}

func (r *reader) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekCurrent:
		offset += r.position
	case io.SeekEnd:
		offset += r.size
	}
	if offset < 0 {
		return r.position, errors.New("seek before the start of a blob")
	}
	r.position = offset
	return offset, nil
}

func (r *reader) Close() error { return r.body.Close() }
