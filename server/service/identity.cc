#include "server/service/identity.h"

#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <filesystem>
#include <memory>

#include "common/base/digest.h"
#include "common/platform/files.h"
#include "common/rpc/access.h"
#include "common/text/json.h"

namespace neuromod {
namespace {

template <typename T, typename Free>
std::unique_ptr<T, Free> Own(T* object, Free free) {
  return {object, free};
}

template <typename Write>
std::string Pem(Write write) {
  const auto buffer = Own(BIO_new(BIO_s_mem()), BIO_free);
  char* data = nullptr;
  if (write(buffer.get()) != 1) return "";
  const auto size = BIO_get_mem_data(buffer.get(), &data);
  return {data, static_cast<size_t>(size)};
}

// A P-256 key and a certificate that it signs itself.
bool MakeCertificate(Identity& identity) {
  constexpr int64_t kDay = 86400;
  const auto key = Own(EVP_EC_gen("P-256"), EVP_PKEY_free);
  const auto certificate = Own(X509_new(), X509_free);
  X509* x509 = certificate.get();
  if (key == nullptr || x509 == nullptr) return false;
  X509_set_version(x509, X509_VERSION_3);
  ASN1_INTEGER_set(X509_get_serialNumber(x509), 1);
  X509_gmtime_adj(X509_getm_notBefore(x509), -30 * kDay);  // Workers' clocks may be behind.
  X509_gmtime_adj(X509_getm_notAfter(x509), 36500 * kDay);
  X509_NAME_add_entry_by_txt(X509_get_subject_name(x509), "CN", MBSTRING_ASC,
                             reinterpret_cast<const unsigned char*>(kCertificateName), -1, -1, 0);
  X509_set_issuer_name(x509, X509_get_subject_name(x509));
  X509_set_pubkey(x509, key.get());
  const std::string names = absl::StrCat("DNS:", kCertificateName, ",DNS:localhost,IP:127.0.0.1");
  const auto extension =
      Own(X509V3_EXT_conf_nid(nullptr, nullptr, NID_subject_alt_name, names.c_str()),
          X509_EXTENSION_free);
  if (extension == nullptr || X509_add_ext(x509, extension.get(), -1) != 1 ||
      X509_sign(x509, key.get(), EVP_sha256()) == 0) {
    return false;
  }
  identity.certificate = Pem([&](BIO* out) { return PEM_write_bio_X509(out, x509); });
  identity.key = Pem([&](BIO* out) {
    return PEM_write_bio_PrivateKey(out, key.get(), nullptr, nullptr, 0, nullptr, nullptr);
  });
  return !identity.certificate.empty() && !identity.key.empty();
}

std::string IdentityPath(const std::string& folder) {
  return std::filesystem::path(folder) / "server.json";
}

}  // namespace

absl::Status MakeAccessFolder(const std::string& folder) {
  std::error_code error;
  if (std::filesystem::create_directories(folder, error)) {
    std::error_code ignored;  // Some file systems have no modes.
    std::filesystem::permissions(folder, std::filesystem::perms::owner_all, ignored);
  }
  return error ? BadInput(folder, ": cannot be the access folder: ", error.message())
               : absl::OkStatus();
}

absl::StatusOr<Identity> ReadIdentity(const std::string& folder) {
  ASSIGN_OR_RETURN(const std::string text, ReadFile(IdentityPath(folder), 65536));
  try {
    const Json json = Json::parse(text);
    const std::string client = json.at("client_token"), worker = json.at("worker_token");
    if (client.size() >= 32 && worker.size() >= 32) {
      return Identity{json.at("key"), json.at("certificate"), client, worker};
    }
  } catch (const Json::exception&) {
    // Its message could quote a secret.
  }
  return BadInput(IdentityPath(folder), ": is damaged; replace it with --new-access");
}

absl::StatusOr<Identity> NewIdentity(const std::string& folder) {
  Identity identity = {"", "", Secret(), Secret()};
  if (!MakeCertificate(identity)) return absl::InternalError("OpenSSL cannot make a certificate");
  const Json json = {{"key", identity.key},
                     {"certificate", identity.certificate},
                     {"client_token", identity.client_token},
                     {"worker_token", identity.worker_token}};
  RETURN_IF_ERROR(WriteFile(IdentityPath(folder), Dump(json, 2) + "\n", 0600));
  return identity;
}

absl::Status PublishAccess(const std::string& folder, const Identity& identity,
                           const std::string& address) {
  RETURN_IF_ERROR(WriteAccess(AccessPath(folder, Role::kWorker),
                              {address, identity.certificate, identity.worker_token}));
  return WriteAccess(AccessPath(folder, Role::kClient),
                     {address, identity.certificate, identity.client_token});
}

bool SameToken(absl::string_view a, absl::string_view b) {
  const std::string first = Sha256(a), second = Sha256(b);
  return CRYPTO_memcmp(first.data(), second.data(), first.size()) == 0;
}

}  // namespace neuromod
