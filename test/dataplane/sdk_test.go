package dataplane_test

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/runtime"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/streaming"
	acr "github.com/Azure/azure-sdk-for-go/sdk/containers/azcontainerregistry"
	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/acre-emulator/acre/acretest"
	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
	"github.com/acre-emulator/acre/test/internal/rig"
)

// sdk is the Azure SDK's clients for the registry demo12.
type sdk struct {
	t        *testing.T
	emu      *acretest.Emulator
	endpoint string
	client   *acr.Client
	blobs    *acr.BlobClient
}

func newSDK(t *testing.T) sdk {
	t.Parallel()
	emu := acretest.Start(t, acretest.WithRegistries(acretest.Registry{Name: "demo12"}))
	s := sdk{t: t, emu: emu, endpoint: "https://" + emu.LoginServer("demo12")}
	s.client = must(acr.NewClient(s.endpoint, emu.Credential(), &acr.ClientOptions{ClientOptions: emu.ClientOptions()}))
	s.blobs = must(acr.NewBlobClient(s.endpoint, emu.Credential(), &acr.BlobClientOptions{ClientOptions: emu.ClientOptions()}))
	return s
}

func (s sdk) push(repository string, image contenttest.Image, tags ...string) {
	ctx := s.t.Context()
	for _, blob := range image.Blobs {
		calculator := acr.NewBlobDigestCalculator()
		location := must(s.blobs.StartUpload(ctx, repository, nil)).Location
		location = must(s.blobs.UploadChunk(ctx, *location, bytes.NewReader(blob), calculator, nil)).Location
		must(s.blobs.CompleteUpload(ctx, *location, calculator, nil))
	}
	for _, tag := range tags {
		pushed := must(s.client.UploadManifest(ctx, repository, tag, acr.ContentType(image.MediaType), streaming.NopCloser(bytes.NewReader(image.Body)), nil))
		equal(s.t, "UploadManifest", *pushed.DockerContentDigest, string(image.Digest))
	}
}

func statusOf[T any](_ T, err error) int {
	if failure, ok := errors.AsType[*azcore.ResponseError](err); ok {
		return failure.StatusCode
	}
	return 0
}

func text(body io.ReadCloser) string {
	defer body.Close()
	return string(must(io.ReadAll(body)))
}

// pageNames returns what name makes of each page.
func pageNames[Page any](t *testing.T, pager *runtime.Pager[Page], name func(Page) *string) (names []string) {
	for pager.More() {
		names = append(names, *name(must(pager.NextPage(t.Context()))))
	}
	return names
}

func TestSDKBlobClient(t *testing.T) {
	s, ctx := newSDK(t), t.Context()
	calculator := acr.NewBlobDigestCalculator()
	location := must(s.blobs.StartUpload(ctx, "team/app", nil)).Location
	for i, chunk := range []string{"01234", "56789"} {
		place := &acr.BlobClientUploadChunkOptions{RangeStart: new(int32(5 * i)), RangeEnd: new(int32(5*i + 4))}
		location = must(s.blobs.UploadChunk(ctx, *location, strings.NewReader(chunk), calculator, place)).Location
	}
	equal(t, "GetUploadStatus", *must(s.blobs.GetUploadStatus(ctx, *location, nil)).Range, "0-9")
	digest := *must(s.blobs.CompleteUpload(ctx, *location, calculator, nil)).DockerContentDigest

	equal(t, "CheckBlobExists", *must(s.blobs.CheckBlobExists(ctx, "team/app", digest, nil)).ContentLength, 10)
	equal(t, "CheckChunkExists", *must(s.blobs.CheckChunkExists(ctx, "team/app", digest, "bytes=0-3", nil)).ContentLength, 10)
	blob := must(s.blobs.GetBlob(ctx, "team/app", digest, nil)).BlobData
	defer blob.Close()
	equal(t, "GetBlob", text(io.NopCloser(must(acr.NewDigestValidationReader(digest, blob)))), "0123456789")
	chunk := must(s.blobs.GetChunk(ctx, "team/app", digest, "bytes=2-4", nil))
	equal(t, "GetChunk", *chunk.ContentRange+" "+text(chunk.ChunkData), "bytes 2-4/10 234")

	equal(t, "MountBlob", *must(s.blobs.MountBlob(ctx, "copy", "team/app", digest, nil)).DockerContentDigest, digest)
	must(s.blobs.DeleteBlob(ctx, "team/app", digest, nil))
	equal(t, "DeleteBlob", statusOf(s.blobs.CheckBlobExists(ctx, "team/app", digest, nil)), http.StatusNotFound)
	equal(t, "the mounted blob", text(must(s.blobs.GetBlob(ctx, "copy", digest, nil)).BlobData), "0123456789")

	location = must(s.blobs.StartUpload(ctx, "team/app", nil)).Location
	must(s.blobs.CancelUpload(ctx, *location, nil))
	equal(t, "CancelUpload", statusOf(s.blobs.GetUploadStatus(ctx, *location, nil)), http.StatusNotFound)
}

func TestSDKClient(t *testing.T) {
	s, ctx := newSDK(t), t.Context()
	const app = "team/app"
	older, newer := contenttest.NewImage("older"), contenttest.NewImage("newer")
	digest, one := string(older.Digest), new(int32(1))
	s.push(app, older, "b")
	s.push(app, newer, "c", "a")
	s.push("other", older, "1")

	equal(t, "GetManifest", text(must(s.client.GetManifest(ctx, app, "b", &acr.ClientGetManifestOptions{Accept: &older.MediaType})).ManifestData), string(older.Body))
	equal(t, "ListRepositories", pageNames(t, s.client.NewListRepositoriesPager(&acr.ClientListRepositoriesOptions{MaxNum: one}),
		func(page acr.ClientListRepositoriesResponse) *string { return page.Names[0] }), []string{"other", app})
	equal(t, "ListTags", pageNames(t, s.client.NewListTagsPager(app, &acr.ClientListTagsOptions{MaxNum: one, OrderBy: new(acr.ArtifactTagOrderByLastUpdatedOnDescending)}),
		func(page acr.ClientListTagsResponse) *string { return page.Tags[0].Name }), []string{"a", "c", "b"})
	equal(t, "ListManifests", pageNames(t, s.client.NewListManifestsPager(app, &acr.ClientListManifestsOptions{MaxNum: one, OrderBy: new(acr.ArtifactManifestOrderByLastUpdatedOnAscending)}),
		func(page acr.ClientListManifestsResponse) *string { return page.Attributes[0].Digest }), []string{digest, string(newer.Digest)})

	repository := must(s.client.GetRepositoryProperties(ctx, app, nil))
	equal(t, "GetRepositoryProperties", []any{*repository.Name, *repository.ManifestCount, *repository.TagCount}, []any{app, int32(2), int32(3)})
	equal(t, "GetTagProperties", *must(s.client.GetTagProperties(ctx, app, "b", nil)).Tag.Digest, digest)
	manifest := must(s.client.GetManifestProperties(ctx, app, digest, nil)).Manifest
	equal(t, "GetManifestProperties", []any{*manifest.Architecture, *manifest.Size, *manifest.Tags[0]}, []any{acr.ArtifactArchitectureAmd64, int64(5), "b"})

	for _, allowed := range []bool{false, true} {
		equal(t, "UpdateRepositoryProperties", *must(s.client.UpdateRepositoryProperties(ctx, "other",
			&acr.ClientUpdateRepositoryPropertiesOptions{Value: &acr.RepositoryWriteableProperties{CanDelete: &allowed}})).ChangeableAttributes.CanDelete, allowed)
		equal(t, "UpdateTagProperties", *must(s.client.UpdateTagProperties(ctx, app, "a",
			&acr.ClientUpdateTagPropertiesOptions{Value: &acr.TagWriteableProperties{CanDelete: &allowed}})).Tag.ChangeableAttributes.CanDelete, allowed)
		equal(t, "UpdateManifestProperties", *must(s.client.UpdateManifestProperties(ctx, app, digest,
			&acr.ClientUpdateManifestPropertiesOptions{Value: &acr.ManifestWriteableProperties{CanDelete: &allowed}})).Manifest.ChangeableAttributes.CanDelete, allowed)
		want := map[bool]int{false: http.StatusMethodNotAllowed}[allowed]
		equal(t, "DeleteRepository", statusOf(s.client.DeleteRepository(ctx, "other", nil)), want)
		equal(t, "DeleteTag", statusOf(s.client.DeleteTag(ctx, app, "a", nil)), want)
		equal(t, "DeleteManifest", statusOf(s.client.DeleteManifest(ctx, app, digest, nil)), want)
	}
	equal(t, "the deleted repository", statusOf(s.client.GetRepositoryProperties(ctx, "other", nil)), http.StatusNotFound)
	equal(t, "the deleted tag", statusOf(s.client.GetTagProperties(ctx, app, "a", nil)), http.StatusNotFound)
	equal(t, "the deleted manifest", statusOf(s.client.GetManifestProperties(ctx, app, digest, nil)), http.StatusNotFound)
}

// The tokens are checked with the published key alone, by another JWT library than the one that signed them.
func TestSDKAuthenticationClient(t *testing.T) {
	s, ctx := newSDK(t), t.Context()
	service := s.emu.LoginServer("demo12")
	client := must(acr.NewAuthenticationClient(s.endpoint, &acr.AuthenticationClientOptions{ClientOptions: s.emu.ClientOptions()}))
	entra := must(s.emu.Credential().GetToken(ctx, policy.TokenRequestOptions{Scopes: []string{"https://containerregistry.azure.net/.default"}}))
	refresh := *must(client.ExchangeAADAccessTokenForACRRefreshToken(ctx, acr.PostContentSchemaGrantTypeAccessToken, service,
		&acr.AuthenticationClientExchangeAADAccessTokenForACRRefreshTokenOptions{AccessToken: &entra.Token})).RefreshToken
	access := *must(client.ExchangeACRRefreshTokenForACRAccessToken(ctx, service, "repository:app:pull", refresh,
		&acr.AuthenticationClientExchangeACRRefreshTokenForACRAccessTokenOptions{GrantType: new(acr.TokenGrantTypeRefreshToken)})).AccessToken

	published, err := s.emu.HTTPClient().Get(s.endpoint + "/.well-known/jwks.json")
	if err != nil {
		t.Fatal(err)
	}
	defer published.Body.Close()
	keys := rig.Decode[jose.JSONWebKeySet](t, text(published.Body))
	type right struct {
		Name    string   `json:"name"`
		Actions []string `json:"actions"`
	}
	for token, want := range map[string][]right{refresh: nil, access: {{"app", []string{"pull"}}}} {
		var claims struct {
			jwt.Claims
			Access []right `json:"access"`
		}
		err := must(jwt.ParseSigned(token, []jose.SignatureAlgorithm{jose.RS256})).Claims(keys, &claims)
		if err := errors.Join(err, claims.Validate(jwt.Expected{Issuer: "Azure Container Registry", AnyAudience: jwt.Audience{service}})); err != nil {
			t.Error(err)
		}
		equal(t, "the token's rights", claims.Access, want)
	}
}
