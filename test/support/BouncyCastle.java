// Asks Bouncy Castle, which has its own OER codec and ECDSA, about IEEE 1609.2 certificates and signed data.
// Each line of input is KIND SUBJECT SIGNER, the last two in hex. Each gets a line: "valid", "invalid" or the error.
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.Arrays;
import org.bouncycastle.its.ETSISignedData;
import org.bouncycastle.its.ITSCertificate;
import org.bouncycastle.its.bc.BcITSContentVerifierProvider;
import org.bouncycastle.oer.Element;
import org.bouncycastle.oer.OERInputStream;
import org.bouncycastle.oer.its.ieee1609dot2.CertificateBase;
import org.bouncycastle.oer.its.template.ieee1609dot2.IEEE1609dot2;
import org.bouncycastle.util.encoders.Hex;

class BouncyCastle {
  public static void main(String[] args) throws Exception {
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      try {
        System.out.println(isValid(words[0], Hex.decode(words[1]), Hex.decode(words[2])) ? "valid" : "invalid");
      } catch (Exception error) {
        System.out.println(error.toString().replace('\n', ' '));
      }
    }
  }

  static boolean isValid(String kind, byte[] subject, byte[] signer) throws Exception {
    BcITSContentVerifierProvider verifier = new BcITSContentVerifierProvider(certificate(signer));
    if (kind.equals("certificate")) return certificate(subject).isSignatureValid(verifier);
    ETSISignedData data = new ETSISignedData(subject);
    requireSame(subject, data.getEncoded());
    return data.signatureValid(verifier);
  }

  static ITSCertificate certificate(byte[] bytes) throws Exception {
    Element grammar = IEEE1609dot2.CertificateBase.build();
    ITSCertificate certificate = new ITSCertificate(CertificateBase.getInstance(OERInputStream.parse(bytes, grammar)));
    requireSame(bytes, certificate.getEncoded());
    return certificate;
  }

  static void requireSame(byte[] given, byte[] encodedAgain) {
    if (!Arrays.equals(given, encodedAgain)) throw new IllegalStateException("encodes as " + Hex.toHexString(encodedAgain));
  }
}
